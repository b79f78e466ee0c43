"""The words around a name that say whether it is a place's. The lists are model-labelled."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


CUES = _set("""
    in near across outside around throughout hits hit strikes struck visiting visit northern southern eastern
    western central downtown en em dans
""")
"""A name after one of these is most likely a place's."""
HINTS = _set("at to from of for into over through towards toward off and leaving on de di")
JOINTS = _set("of de del da do la es upon and d")
"""These may stand inside a name without a capital."""
STORMS = _set("hurricane hurricanes cyclone typhoon storm superstorm huracan tropical ts")
TITLES = _set("""
    mr mrs ms miss dr prof sir lady lord king queen prince princess president pres gov governor sen senator
    rep mayor minister judge justice officer sgt capt captain gen coach pastor rev pope uncle aunt dear dj lil
    uss hms fc team air real
""")
"""A name after one of these is a person's, a ship's or a team's."""
NOT_AFTER = _set("""
    st street rd road ave avenue blvd boulevard hwy highway lane ln drive river creek sea ocean times post
    tribune herald journal gazette chronicle globe magazine airlines airways fc afc cf united utd rovers
    wanderers athletic cowboys texans astros rockets rangers mavericks spurs lakers clippers dodgers rams
    chargers raiders giants warriors kings yankees mets knicks nets jets bills patriots celtics bruins sox
    bulls bears cubs blackhawks heat dolphins marlins magic jaguars buccaneers falcons braves hawks panthers
    hornets saints pelicans eagles phillies flyers steelers pirates penguins ravens orioles redskins
    commanders nationals capitals wizards browns cavaliers cavs indians bengals reds lions tigers pistons
    packers bucks brewers vikings twins colts pacers chiefs royals cardinals broncos nuggets rockies seahawks
    mariners suns padres titans grizzlies thunder jazz blazers raptors leafs jays canucks oilers canadiens
    senators gators bulldogs wildcats longhorns
""")
"""A name before one of these is a street's, a sea's, a newspaper's or a team's."""
KINDS = _set("""
    north south east west greater county city state province district region area island islands bay beach
    coast valley airport police army government govt fire fires wildfire wildfires flood floods flooding
    earthquake quake relief victims strong weather news wx breaking update rt the
""")
"""These may stand beside a place's name without making it part of another name."""
TAG_STARTS = "prayfor", "prayersfor", "standwith", "help", "save", "visit"
TAG_ENDS = (
    *("flood", "floods", "flooding", "fire", "fires", "wildfire", "wildfires", "earthquake", "quake"),
    *("strong", "relief", "storm", "weather", "news", "wx"),
)
"""With these, a hashtag that has no capitals can still be taken apart."""
COUNTRY_CODES = frozenset(["us", "u s", "usa", "uk", "u k", "uae", "nz", "drc"])
"""The short names that need no help to mean a country."""
CITY_CODES = _set("nyc la dc sf hk atl") | {"d c", "l a"}
THINGS = _set("turkey china chile guinea jersey central western eastern northern southern coast")
"""In lower case these are no places."""
NO_PLACES = _set("phil indie gana java emirates balkan bale brits bowie kanye")
"""Each names an area, but far more often something else."""
WORD_LIKE_CODES = _set(
    "in or me ok hi oh id pm am on as at it is so to no do be by my ad mr ms dr rt tv co up"
)
GIVEN_NAMES = _set("""
    aaron adam adrian alan alba albert alex alexander alexandria alice alicia allen amanda amber amy anand
    andrea andrew andy angela ann anna anne anthony ariana ashley austin barbara ben benjamin bernie betty
    bill billy bob bobby brad brandon brent brian brittany bruce bryan carl carlos carol caroline catherine
    celina cesar chad charles charlie charlotte chelsea chris christian christina christopher cindy colin
    craig dan daniel danny darwin dave david dean deborah dennis denzel derek devon diana diane dominique don
    donald donna doug dylan ed eddie edward elizabeth ellen emily emma eric erin eugene florence frank fred
    gary george georgia gordon grace greg hamilton hannah harold harry hassan helen helena henry hillary
    howard ian irving jack jackson jacob jake james jamie jane janet jason jay jean jeff jennifer jeremy jerry
    jesse jessica jim jimmy joe john johnny jon jonathan jordan jose joseph josh joshua juan judy julia julie
    justin karen kate katie katy keith kelly ken kendall kenneth kent kerry kevin kim kyle lara larry laura
    lauren lee leon lincoln linda lisa logan lorena lori louis lucy luis luke madison marco margaret maria
    marie marilyn mario marion mark martin mary matt matthew mauricio megan melissa michael michelle mike
    miranda mohammed muhammad nancy natalie nathan neil nick nicole nigel norman olivia pablo pat patricia
    patrick paul pedro pete peter phil philip rachel ralph randy ray rebecca regina richard rick rob robert
    robin roger ron ronald ross roy russell ryan salvador sam samuel sandra sara sarah savannah scott sean
    sharon shelby simon sofia stephanie stephen steve steven susan taylor ted terry thomas tim timothy tina
    todd tom tommy tony travis troy tyler victor victoria vincent virginia walter warren wayne whitney william
    winston zach
""")

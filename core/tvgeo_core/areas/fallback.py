"""What a language or a time zone suggests before any author has been located.

The tables are model-labelled from general knowledge, and err low. A language that is spread over many
countries, such as Arabic, has no entry.
"""

_LANGUAGES = """
    am ET 80, bg BG 60, bn BD 55, ca ES 70, cs CZ 65, da DK 50, de DE 65, el GR 80, en US 40, eu ES 60,
    fa IR 65, fi FI 65, fr FR 60, gu IN 80, he IL 85, hi IN 70, hu HU 60, hy AM 70, id ID 75, is IS 50,
    it IT 75, ja JP 92, ka GE 75, km KH 75, kn IN 85, ko KR 80, lo LA 60, lt LT 40, lv LV 60, ml IN 65,
    mr IN 85, my MM 75, ne NP 75, nl NL 65, no NO 55, pl PL 78, pt BR 80, ro RO 40, ru RU 62, si LK 80,
    sl SI 40, sr RS 65, sv SE 70, ta IN 65, te IN 80, th TH 90, tl PH 75, tr TR 86, uk UA 72, ur PK 75,
    vi VN 55
"""
_TIME_ZONES = """
    Abu Dhabi AE, Adelaide AU, Almaty KZ, Amsterdam NL, Athens GR, Auckland NZ, Baku AZ, Bangkok TH,
    Belgrade RS, Berlin DE, Bern CH, Bogota CO, Brasilia BR, Bratislava SK, Brisbane AU, Brussels BE,
    Bucharest RO, Budapest HU, Buenos Aires AR, Cairo EG, Canberra AU, Caracas VE,
    Central Time (US & Canada) US, Chennai IN, Chicago US, Chihuahua MX, Copenhagen DK, Denver US, Dhaka BD,
    Dublin IE, Eastern Time (US & Canada) US, Edinburgh GB, Ekaterinburg RU, Guadalajara MX, Hanoi VN,
    Helsinki FI, Hobart AU, Hong Kong HK, Indiana (East) US, Islamabad PK, Istanbul TR, Jakarta ID,
    Jerusalem IL, Karachi PK, Kathmandu NP, Kolkata IN, Kuala Lumpur MY, Kuwait KW, Kyiv UA, Lima PE,
    Lisbon PT, London GB, Los Angeles US, Madrid ES, Manila PH, Mazatlan MX, Melbourne AU, Mexico City MX,
    Minsk BY, Monterrey MX, Moscow RU, Mountain Time (US & Canada) US, Mumbai IN, Muscat OM, Nairobi KE,
    New Delhi IN, New York US, Newfoundland CA, Novosibirsk RU, Osaka JP, Paris FR, Perth AU, Prague CZ,
    Pretoria ZA, Riga LV, Riyadh SA, Rome IT, Sao Paulo BR, Sapporo JP, Saskatchewan CA, Seoul KR,
    Singapore SG, Sofia BG, St. Petersburg RU, Stockholm SE, Sydney AU, Taipei TW, Tallinn EE, Tehran IR,
    Tijuana MX, Tokyo JP, Toronto CA, Vienna AT, Vilnius LT, Warsaw PL, Wellington NZ, Zagreb HR
"""
_ZONE_SHARE = 0.5
"""Many people pick the first zone in the list that has their offset."""

_BY_LANGUAGE = {
    code: (country, int(percent) / 100) for code, country, percent in map(str.split, _LANGUAGES.split(","))
}
_BY_ZONE = {entry[:-3]: entry[-2:] for entry in map(str.strip, _TIME_ZONES.split(","))}


def by_language(language: str) -> tuple[str, float]:
    """The country that a language points to, and the least share of its writers who live there."""
    return _BY_LANGUAGE.get(language, ("", 0.0))


def by_time_zone(name: str) -> tuple[str, float]:
    """The same for a time zone, named as Twitter names it or as in `America/New_York`."""
    country = _BY_ZONE.get(name.rpartition("/")[2].replace("_", " "), "")
    return country, _ZONE_SHARE if country else 0.0

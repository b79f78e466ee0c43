"""One invented exchange, as each kind of table, scraper and wrapper writes it.

Ida (profile Porto) mentions Kai from a point in Porto. Kai reposts Ida.
"""

import csv
import io
import json
import zipfile
from xml.sax.saxutils import escape

from tvgeo_schemas.events import Post

IDA, KAI = "71", "1300000000000000457"
FIRST, SECOND = "1600000000000000011", "1600000000000000022"
NOON, NOON_MS, TWITTER_NOON = "2024-05-17T12:00:00Z", 1_715_947_200_000, "Fri May 17 12:00:00 +0000 2024"
LAT, LON = 41.15, -8.61
HELLO, REPOST = "@Kai olá, a@b.example", "RT @Ida: olá"


def exchange(ida=IDA, kai=KAI, fix=(LAT, LON), profile="Porto"):
    return [
        Post(FIRST, ida, NOON_MS, (kai,), fix, profile, language="pt"),
        Post(SECOND, kai, NOON_MS, shares=(ida,), language="pt"),
    ]


def rows(**columns):
    """Two records. A column is a pair of values, or one value for both."""
    pairs = {
        name.replace("__", "."): each if type(each) is tuple else (each, each)
        for name, each in columns.items()
    }
    return [{name: pair[at] for name, pair in pairs.items()} for at in (0, 1)]


def as_csv(records, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), **dialect)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def as_zip(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook_parts(grid):
    """Text is shared, and a float is a date, as Excel stores them."""
    strings = []

    def cell(reference, value):
        if isinstance(value, str):
            strings.append(f"<si><r><t>{escape(value[:1])}</t></r><r><t>{escape(value[1:])}</t></r></si>")
            return f'<c r="{reference}" t="s"><v>{len(strings) - 1}</v></c>'
        return f'<c r="{reference}" s="{int(isinstance(value, float))}"><v>{value}</v></c>' if value else ""

    cells = [
        "".join(cell(f"{chr(65 + at)}{n}", each) for at, each in enumerate(row))
        for n, row in enumerate(grid, 1)
    ]
    sheet = "".join(f'<row r="{n}">{each}</row>' for n, each in enumerate(cells, 1))
    return {
        "_rels/.rels": links(officeDocument="xl/workbook.xml"),
        "xl/workbook.xml": '<workbook><sheets><sheet name="May" r:id="0"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": links("worksheets/s.xml", "worksheets/notes.xml"),
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
        "xl/worksheets/s.xml": f"<worksheet><sheetData>{sheet}</sheetData></worksheet>",
        "xl/sharedStrings.xml": f"<sst>{''.join(strings)}</sst>",
    }


def links(*sheets, **others):
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    targets = enumerate([*(("worksheet", sheet) for sheet in sheets), *others.items()])
    each = (f'<Relationship Id="{n}" Type="{kinds}/{kind}" Target="{to}"/>' for n, (kind, to) in targets)
    return f"<Relationships>{''.join(each)}</Relationships>"


IDS, USERS, HANDLES, TEXTS, PROFILES = (
    (FIRST, SECOND),
    (IDA, KAI),
    ("Ida", "Kai"),
    (HELLO, REPOST),
    ("Porto", None),
)
GRID = [
    ["Posts of May"],
    ["Tweet ID", "Handle", None, "Date", "Tweet", "Location", "Lang"],
    [FIRST, "@Ida", 5, 45429.5, HELLO, "Porto", "pt"],
    [SECOND, "@Kai", None, 45429.5, REPOST, None, "pt"],
    ["Total", None, 5],
]
V1 = rows(
    id_str=IDS,
    created_at=TWITTER_NOON,
    text=TEXTS,
    lang="pt",
    user=({"id_str": IDA, "screen_name": "Ida", "location": "Porto"}, {"id_str": KAI, "screen_name": "Kai"}),
    entities=({"user_mentions": [{"id_str": KAI, "screen_name": "Kai"}]}, {"user_mentions": []}),
    coordinates=({"coordinates": [LON, LAT]}, None),
    retweeted_status=(None, {"id_str": "5", "user": {"id_str": IDA}}),
)
SNSCRAPE = rows(
    id=(int(FIRST), int(SECOND)),
    date=NOON,
    content=TEXTS,
    lang="pt",
    user=({"id": 71, "username": "Ida", "location": "Porto"}, {"id": int(KAI), "username": "Kai"}),
    mentionedUsers=([{"id": int(KAI), "username": "Kai"}], None),
    coordinates=({"longitude": LON, "latitude": LAT}, None),
    retweetedTweet=(None, {"id": 5, "user": {"id": 71}}),
)
TWITTER4J = rows(
    id=IDS,
    createdAt="May 17, 2024 12:00:00 PM",
    text=TEXTS,
    lang="pt",
    inReplyToUserId=-1,
    user=({"id": 71, "screenName": "Ida", "location": "Porto"}, {"id": int(KAI), "screenName": "Kai"}),
    userMentionEntities=([{"id": int(KAI), "screenName": "Kai"}], [{"id": 71, "screenName": "Ida"}]),
    geoLocation=({"latitude": LAT, "longitude": LON}, None),
)
GRAPHQL = [
    {
        "rest_id": tweet["id_str"],
        "core": {"user_results": {"result": {"rest_id": tweet["user"]["id_str"], "legacy": tweet["user"]}}},
        "legacy": {key: tweet[key] for key in ("created_at", "lang", "entities", "coordinates")}
        | {"full_text": tweet["text"]},
    }
    for tweet in V1
]
GRAPHQL[1]["legacy"]["retweeted_status_result"] = {"result": GRAPHQL[0]}
_ENTRIES = [{"result": GRAPHQL[0]}, {"result": {"tweet": GRAPHQL[1]}}, {"result": {"tombstone": {}}}]
_MONGO = {"created_at": {"$date": {"$numberLong": str(NOON_MS)}}, "id_str": None}

JSON_FORMS = {
    "snscrape": SNSCRAPE,
    "twscrape": [each | {"id_str": str(each["id"])} for each in SNSCRAPE],
    "Twitter4J": TWITTER4J,
    "v1.1 with its time renamed": [
        {key.replace("created_at", "date"): value for key, value in each.items()} for each in V1
    ],
    "Kafka Connect": [
        {"schema": {"name": "Status"}, "payload": {key.title(): value for key, value in each.items()}}
        for each in TWITTER4J
    ],
    "Zeeschuimer": [{"item_id": each["rest_id"], "data": each | {"id": "1"}} for each in GRAPHQL],
    "GraphQL page": [
        {"data": {"x": {"instructions": [{"entries": [{"tweet_results": e} for e in _ENTRIES]}]}}}
    ],
    "Elasticsearch": [{"took": 1, "hits": {"hits": [{"_id": "a", "_source": each} for each in V1]}}],
    "MongoDB": [
        V1[0]
        | _MONGO
        | {"id": {"$numberLong": FIRST}}
        | {"coordinates": {"coordinates": [{"$numberDouble": str(each)} for each in (LON, LAT)]}},
        V1[1] | _MONGO | {"id": {"$numberLong": SECOND}},
    ],
    "a string": list(map(json.dumps, V1)),
    "a string in a log": [{"level": "info", "message": json.dumps(each)} for each in V1],
    "pandas": [each | {"id_str": int(each["id_str"]), "created_at": NOON_MS} for each in V1],
}
TABLES = {
    "pandas, nested": (V1, exchange()),
    "snscrape": (SNSCRAPE, exchange()),
    "rtweet": (
        rows(
            user_id=(f"x{IDA}", f"x{KAI}"),
            status_id=(f"x{FIRST}", f"x{SECOND}"),
            created_at="2024-05-17 12:00:00",
            screen_name=HANDLES,
            is_retweet=("FALSE", "TRUE"),
            mentions_user_id=(f"x{KAI}", "NA"),
            retweet_user_id=("NA", f"x{IDA}"),
            geo_coords=(f"{LAT} {LON}", "NA NA"),
            location=PROFILES,
            lang="pt",
        ),
        exchange(),
    ),
    "twint": (
        rows(
            id=IDS,
            created_at="2024-05-17 17:30:00 India Standard Time",
            timezone="+0530",
            user_id=USERS,
            username=HANDLES,
            name="A Name",
            tweet=TEXTS,
            language="pt",
            mentions=(["kai"], []),
            retweet=(False, True),
        ),
        exchange(fix=None, profile=""),
    ),
    "DMI-TCAT": (
        rows(
            id=IDS,
            time=NOON_MS // 1000,
            from_user_name=HANDLES,
            text=TEXTS,
            lang="pt",
            location=PROFILES,
            lat=(LAT, 0),
            lng=(LON, 0),
            from_user_id=USERS,
        ),
        exchange(),
    ),
    "twarc 1": (
        rows(
            id=IDS,
            created_at=TWITTER_NOON,
            user_screen_name=HANDLES,
            text=TEXTS,
            tweet_type=("original", "retweet"),
            coordinates=(f"{LON} {LAT}", None),
            lang="pt",
            retweet_or_quote_user_id=(None, IDA),
            user_id=USERS,
            user_location=PROFILES,
        ),
        exchange(),
    ),
    "tweet-harvest, saved by Excel": (
        rows(
            created_at="17.05.2024 12:00",
            full_text=TEXTS,
            id_str="1,6E+18",
            lang="pt",
            location=PROFILES,
            tweet_url=(f"https://x.example/Ida/status/{FIRST}", f"https://x.example/Kai/status/{SECOND}"),
            user_id_str=(IDA, "1,3E+18"),
            username=HANDLES,
        ),
        exchange("ida", "kai", None),
    ),
    "Kaggle": (
        rows(
            id=IDS,
            user_name=HANDLES,
            user_location=PROFILES,
            date="5/17/2024 12:00 PM",
            text=TEXTS,
            lang="pt",
        ),
        exchange("ida", "kai", None),
    ),
}

import bz2
import csv
import gzip
import io
import lzma
import random
import re
from collections import Counter
from itertools import chain, repeat

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

from tvgeo_files import sources, tables
from tvgeo_files.tables import delimited, reading
from tvgeo_schemas.errors import InputError

HOMES_CSV = "user,lat,lon\n007,52.5,13.25\n1234567890123456789,-33.75,151\nzoë,0.5,-0.125\n"
HOMES = [("007", 52.5, 13.25), ("1234567890123456789", -33.75, 151.0), ("zoë", 0.5, -0.125)]
EDGES = [("1", "2", 1.0), ("2", "30", 1.0)]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        if isinstance(content, dict):
            pq.write_table(pa.table(content), path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 7)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 61)
    monkeypatch.setattr(reading, "_HEAD_BYTES", 200)


def rows_of(batches):
    return [tuple(row.values()) for batch in batches for row in batch.to_pylist()]


SAVED_HOMES = {
    "clean": HOMES_CSV,
    "bom": HOMES_CSV.encode("utf-8-sig"),
    "utf-16": HOMES_CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a bom": HOMES_CSV.encode("utf-16-be"),
    "crlf": HOMES_CSV.replace("\n", "\r\n"),
    "cr": HOMES_CSV.replace("\n", "\r"),
    "no last line end": HOMES_CSV.rstrip(),
    "blank rows": "\n" + HOMES_CSV.replace("\n", "\n\n,,\n  \n"),
    "title": "Homes of the panel, by user\nExported,2024,\n\n" + HOMES_CSV,
    "excel's separator line": "sep=;\n" + HOMES_CSV.replace(",", ";"),
    "decimal commas": HOMES_CSV.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": HOMES_CSV.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', HOMES_CSV),
    "padding": HOMES_CSV.replace(",", " , "),
    "padded quotes": re.sub(r"([^,\n]+)", r'"\1"', HOMES_CSV).replace(",", ", "),
    "bars": HOMES_CSV.replace(",", "|"),
    "aligned": HOMES_CSV.replace(",", "    "),
    "synonyms": HOMES_CSV.replace("user,lat,lon", "User ID,Latitude (°),LNG"),
    "no header": HOMES_CSV.partition("\n")[2],
    "trailing commas": HOMES_CSV.replace("\n", ",\n").replace("lon,", "lon"),
    "comment between rows": HOMES_CSV.replace("\nzo", "\n# moved, twice\nzo"),
    "true minus": HOMES_CSV.replace("-", "−"),
    "ids kept as text": HOMES_CSV.replace("007", "'007").replace(
        "1234567890123456789", '="1234567890123456789"'
    ),
    "other columns": (
        'id,lon,note,user,lat\n1,13.25,"a,\nb",007,52.5\n2,151,5\'10",1234567890123456789,-33.75\n'
        "3,-0.125,,zoë,0.5\n"
    ),
    "gzip": gzip.compress(HOMES_CSV.encode()),
    "bzip2": bz2.compress(HOMES_CSV.encode()),
    "xz": lzma.compress(HOMES_CSV.encode("utf-16")),
    "zstd": zstandard.compress(HOMES_CSV.encode()),
    "parquet": dict(zip(("User", "latitude", "lng"), zip(*HOMES, strict=True), strict=True)),
}


@pytest.mark.parametrize("way", SAVED_HOMES)
def test_homes_read_the_same_however_they_were_saved(saved, way):
    assert rows_of(tables.read_homes(saved(SAVED_HOMES[way]))) == HOMES


@pytest.mark.parametrize(
    "content",
    [
        "Source,Target,Type\n1,2,Undirected\n2,30,Undirected\n",
        "# Undirected graph\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t30\n",
        "% sym unweighted\n1 2\n#part two\n  2 \t 30 \n",
        "1\t2\n2 30\n",
        "1,2\n2,30,1\n",
        "user1,user2\n1,2\nuser1,user2\n2,30\n",
        "\ufeffsource,target\n1,2\n\ufeffsource,target\n2,30\n",
        "Exported,2024\nuser1,user2\n1,2\n2,30\n",
        "Mentions from May to June\nfrom to\n1 2\n2 30\n",
        "user_a,user_b,weight\n1,2\n2,30,\n",
        ",user_a,user_b\n0,1.0,2.0\n1,2.0,30.0\n",
        {"src": pa.array([1, 2], pa.uint64()), "dst": pa.array(["2", "30"]).dictionary_encode()},
        {"user_a": [1.0, 2.0], "user_b": [b"2", b"30"], "weight": [1, None]},
    ],
)
def test_edges_read_the_same_however_they_were_saved(saved, content):
    assert rows_of(tables.read_edges(saved(content))) == EDGES


@pytest.mark.parametrize(
    "content",
    ["07\nann\n07\n", "user\n07\n\n ann \n", "Test users, 2024\nid\n07\nann", "n,user_id\n1,07\n2,ann"],
)
def test_a_list_of_users_needs_no_header(saved, content):
    assert tables.read_users(saved(content)) == ["07", "ann"]


@pytest.mark.parametrize(
    "content",
    [
        "a,b\nb,c\n",
        "user1 user2\nuser3 user4\n",
        "u,x,1\ny,z,1\n",
        "a,c",
        "a,b,2\n",
        "a,b,3\nann,bob,1\n",
        "b,c\nc,d\na,b\n",
        "user3,user4\nuser1,user2\n",
        "ann,bob\na,b\nbob,cy\n",
    ],
)
def test_a_row_that_resembles_a_header_is_still_a_row(saved, content):
    pairs = [edge[:2] for edge in rows_of(tables.read_edges(saved(content)))]
    assert pairs == [tuple(re.split("[, ]", line)[:2]) for line in content.splitlines()]


@pytest.mark.parametrize("rows", ["a,b,2\nb,c,1\n", "a,b,2\n", "user1,user2,2\nann,bob,1\n"])
def test_a_header_stays_one_above_a_row_that_resembles_a_header(saved, rows):
    expected = [(a, b, float(weight)) for a, b, weight in csv.reader(rows.splitlines())]
    assert rows_of(tables.read_edges(saved(f"user_a,user_b,weight\n{rows}"))) == expected


@pytest.mark.parametrize(
    "content", ["1,2\n3,4\nsource,target\n5,6\n", "source,target\n1,2\nsource,target,weight\n3,4,1\n"]
)
def test_rows_above_a_header_are_not_dropped_as_a_title(saved, content):
    with pytest.raises(InputError, match=":3: this header has rows above it"):
        list(tables.read_edges(saved(content)))


def test_without_a_header_a_space_parts_cells_only_if_the_commas_are_decimal(saved):
    assert rows_of(tables.read_homes(saved("Ann Lee,52.5,13.5\n"))) == [("Ann Lee", 52.5, 13.5)]
    assert rows_of(tables.read_homes(saved("ann 52,5 13,5\n"))) == [("ann", 52.5, 13.5)]


def test_a_listed_user_called_user_is_no_header(saved):
    assert tables.read_users(saved("ann\nuser\nbob\n")) == ["ann", "user", "bob"]


def test_a_commented_header_orders_the_columns(saved):
    assert rows_of(tables.read_homes(saved("# user lon lat\n7\t10\t20\n"))) == [("7", 20, 10)]


def test_a_header_alone_is_an_empty_table(saved):
    assert rows_of(tables.read_edges(saved("user_a,user_b"))) == []


def test_parquet_integers_keep_all_their_digits(saved):
    assert tables.read_users(saved({"user": pa.array([2**64 - 1], pa.uint64())})) == [str(2**64 - 1)]


def test_a_legacy_code_page_does_no_harm_in_an_unused_column(saved):
    assert rows_of(tables.read_homes(saved("user,lat,lon,city\n1,2,3,Köln\n".encode("cp1252")))) == [
        ("1", 2, 3)
    ]


def test_edges_that_tie_nobody_are_skipped_and_counted(saved):
    skipped = Counter()
    edges = tables.read_edges(saved("a,b,weight\n1,1,2\n1,2,0\n1,3,2.5\n01,1,1\n"), skipped)
    assert rows_of(edges) == [("1", "3", 2.5), ("01", "1", 1)]
    assert skipped == {"self-loops": 1, "edges of weight 0": 1}


def test_empty_and_repeated_homes_are_skipped_and_counted(saved):
    skipped = Counter()
    homes = tables.read_homes(saved("user,lat,lon\nab,,\nab,1,2\nba,NA,NaN\nab,1.0,2\nba,0,0\n"), skipped)
    assert rows_of(homes) == [("ab", 1, 2), ("ba", 0, 0)]
    assert skipped == {"homes without coordinates": 2, "repeated homes": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nuser,lat,lon\n1,2,3\n\n,,\n2,151.21,-33\n", r":7: latitude 151.21 is outside .* swapped"),
        ('user,lat,lon,note\n1,2,3,"a\nb"\n2,3,200,\n', r":4: longitude 200 is outside"),
        ("user,lat,lon\n1,2,\n", r":2: lon is empty"),
        ("user,lat,lon\n,2,3\n", r":2: user is empty"),
        ("user,lat,lon\n1,north,3\n", r":2: lat 'north' is not a number"),
        ("user,lat,lon\n1,inf,3\n", r":2: lat 'inf' is not a number"),
        ("user,lat,lon\n1,2,3\n1.23E+17,2,3\n", r":3: user '1.23E\+17' .* loses digits"),
        ("user;lat;lon\n1,23457E+17;2;3\n", r":2: .* loses digits"),
        ("user,lat,lon\n123456789012345680.0,2,3\n", r":2: .* loses digits"),
        ("user,lat,lon\n1,52,5,13,4\n", r":2: this row has 5 cells where 3 are expected"),
        ("user,lat,lon\n1,2,3\n2,,\n1,2,4\n", r":4: user '1' has a different home"),
        ("user,lat,height\n1,2,3\n", r":1: no lon column among 'user', 'lat', 'height'"),
        ("who,north,east\n1,2,3\n", r":1: no user column"),
        ("user,lat,lng,longitude\n1,2,3,4\n", r":1: 'lng' and 'longitude' could each be the lon column"),
        ("1\t2010-10-17\t39.7\t-104.9\n", r":1: found no header"),
        (
            'user,lat,lon,note\n1,2,3,\n2,3,4,"open\n3,4,5,\n4,5,6,"shut" x\n',
            r":3: a quoted cell .* not closed",
        ),
        ("user,lat,lon\n1,2,3\nzoë,2,3\n".encode("cp1252"), r":3: user is not in UTF-8"),
        ("", "the file is empty"),
        ('{"user": 1, "lat": 2}\n', "looks like JSON"),
        (b"PK\x03\x04\x14\x00", "zip"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        ({"user": [1, 2], "lat": [1, 91], "lon": [1, 1]}, ", row 2: latitude 91"),
        ({"user": [1.2e17], "lat": [1], "lon": [1]}, "row 1: .* floating-point"),
        ({"user": [[1]], "lat": [1], "lon": [1]}, "column 'user' holds list"),
    ],
)
def test_a_bad_table_of_homes_is_refused_with_its_line_and_cause(saved, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        list(tables.read_homes(saved(content)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# signed\n1 2 1\n# more\n2 3 -1\n", ":4: weight -1 is negative"),
        ("a\tb\tweight\n1\t2\t1,234\n", ":2: weight '1,234' could have decimals or a thousands separator"),
        ("a;b;weight\n1;2;0,5\n1;3;1.234\n", ":3: weight '1.234' could have decimals"),
        ("a,b,weight\n1,2,1e99\n", ":2: weight 1e.99 is above"),
        pytest.param(f"1 2\n3 {'4' * 3000}\n", ":2: user_b is longer than the limit", id="long id"),
        ("1 2\n3\n", ":2: user_b is empty"),
        ("left,right\n1,2\n", ":1: no user_a column"),
        (HOMES_CSV, ":1: no user_b column"),
    ],
)
def test_a_bad_table_of_edges_is_refused_with_its_line_and_cause(saved, content, message):
    with pytest.raises(InputError, match=f"table.csv{message}"):
        list(tables.read_edges(saved(content)))


def test_a_folder_of_parts_is_one_table(saved, tmp_path):
    saved({"src": [1], "dst": [2]}, "part-0.parquet")
    saved({"src": [2], "dst": [30]}, "part-1.parquet")
    saved("done", "_SUCCESS")
    assert rows_of(tables.read_edges(tmp_path)) == EDGES


def test_a_missing_file_or_an_empty_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=path.name):
            tables.read_users(path)


def test_a_truncated_archive_is_not_taken_for_a_shorter_table(saved):
    whole = gzip.compress("".join(f"{i},{i * i}\n" for i in range(5000)).encode())
    with pytest.raises(InputError, match=r"table\.csv"):
        list(tables.read_edges(saved(whole[: len(whole) // 2])))


@pytest.mark.parametrize("seed", range(5))
def test_rows_and_line_numbers_survive_any_cut_between_pieces(saved, tiny_pieces, seed):
    rng = random.Random(seed)
    homes = [(f"u{i}", rng.randint(-90, 90), rng.randint(-180, 180)) for i in range(100)]
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(["user", "lat", "lon", "note"])
    for home in homes + rng.sample(homes, 30):
        writer.writerow([*home, "".join(rng.choices('a,"\n ', k=rng.randrange(9)))])
    assert rows_of(tables.read_homes(saved(out.getvalue()))) == homes

    last_line = out.getvalue().count("\n") + 1
    with pytest.raises(InputError, match=f":{last_line}: user 'u3' has a different home"):
        list(tables.read_homes(saved(out.getvalue() + "u3,0.5,0.5,\r\n")))


def test_an_endless_line_is_refused_without_being_read_to_its_end(saved, monkeypatch):
    monkeypatch.setattr(sources.Input, "chunks", lambda _: chain([b"user\n1\n"], repeat(b"x" * 100_000)))
    with pytest.raises(InputError, match=r"table\.csv:3: the record is over the limit"):
        tables.read_users(saved("user\n"))


@pytest.mark.parametrize(("first", "last", "line"), [("1.200", "1,5", 2), ("1,5", "1.200", 103)])
def test_a_point_that_may_group_digits_is_refused_if_a_row_has_a_comma(saved, tiny_pieces, first, last, line):
    rows = "".join(f"1\t2\t{weight}\n" for weight in [first, *["3"] * 100, last])
    with pytest.raises(InputError, match=rf":{line}: weight '1\.200' could have decimals"):
        list(tables.read_edges(saved(f"a\tb\tweight\n{rows}")))
    assert rows_of(tables.read_edges(saved("a\tb\tweight\n1\t2\t1.500\n"))) == [("1", "2", 1.5)]


def test_a_small_table_of_edges_that_would_fill_the_memory_is_refused(saved):
    huge = pa.DictionaryArray.from_arrays(pa.array([0] * 1000, pa.int32()), pa.array(["x" * (1 << 20)]))
    pq.write_table(pa.table({"src": huge, "dst": huge}), path := saved(""), store_schema=False)
    with pytest.raises(InputError, match=r"row 1: .* MB to unpack"):
        list(tables.read_edges(path))


def test_damaged_tables_are_read_or_refused_but_never_crash(saved):
    rng = random.Random(1)
    samples = [each.encode() for each in SAVED_HOMES.values() if isinstance(each, str)]
    outcomes = Counter()
    for _ in range(400):
        damaged = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(damaged))
            damaged[at : at + rng.randint(0, 2)] = bytes([rng.choice(b"\",;\t\n\r #'\0\xff-e9")])
        for read in (tables.read_homes, tables.read_edges, tables.read_users):
            try:
                list(read(saved(bytes(damaged))))
                outcomes["read"] += 1
            except InputError:
                outcomes["refused"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > 100


def test_a_small_table_is_read_row_by_row(saved):
    columns = [tables.Column("name", ("place",)), tables.LATITUDE, tables.LONGITUDE]
    first, second = tables.read_rows(saved("Place;Latitude;lng\n The Bay ;37,8;-122,3\n\nMordor\n"), columns)
    assert (first["name"], first.position()) == ("The Bay", (37.8, -122.3))
    assert (second["name"], second["lat"], second.position()) == ("Mordor", "", None)
    assert str(second.error("no such place")).endswith("table.csv:4: no such place")

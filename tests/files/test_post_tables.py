"""Tables of posts, in and out."""

import csv
import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.schemas.conversation import lines
from tests.schemas.readback import read_all, read_content
from tests.schemas.samples import GRID, NOON_MS, TABLES, V1, as_csv, as_zip, exchange, workbook_parts
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.records import LOCATION, Source
from tvgeo_files.posts.reading import read
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import PassingOutput, open_posts
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.errors import InputError


def as_parquet(table, **options):
    content = io.BytesIO()
    pq.write_table(table, content, **options)
    return content.getvalue()


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16")])
def test_each_tools_table_gives_the_same_posts(tmp_path, kind, delimiter, encoding):
    records, posts = TABLES[kind]
    result = read_content(tmp_path, as_csv(records, delimiter=delimiter).encode(encoding))
    assert (result.events, result.rejects) == (posts, [])
    assert read_content(tmp_path, b"\n".join(result.originals)).events == posts


def test_windows_1252_is_read_and_pointed_out(tmp_path):
    result = read_content(tmp_path, "user,text,location\nida,hi,Köln\n".encode("cp1252"))
    assert (result.events[0].profile, "Windows-1252" in result.warnings.pop()) == ("Köln", True)


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_row(tmp_path):
    result = read_content(tmp_path, "user,location,text\nida,Münchën,hi".encode() + b"\xe2\x80\n")
    assert result.events[0].profile == "Münchën"


def test_parquet_with_nested_columns_is_read(tmp_path):
    assert read_content(tmp_path, as_parquet(pa.Table.from_pylist(V1))).events == exchange()


def repeated(text, times):
    return pa.DictionaryArray.from_arrays(pa.array([0] * times, pa.int32()), pa.array([text]))


def with_notes(notes, **options):
    posts = {"user": ["ida"] * len(notes), "id": range(1, len(notes) + 1), "notes": notes}
    return as_parquet(pa.table(posts), compression="zstd", **{"store_schema": False} | options)


@pytest.mark.parametrize(
    ("notes", "options"),
    [
        (lambda: repeated("x" * 50_000, 300), {}),
        (lambda: repeated("x" * 50_000, 300), {"store_schema": True}),
        (
            lambda: ["x" * 50_000] * 300,
            {"use_dictionary": False, "column_encoding": {"notes": "DELTA_BYTE_ARRAY"}},
        ),
    ],
    ids=["dictionary", "categories", "delta"],
)
def test_large_parquet_cells_are_passed_on_a_few_at_a_time(tmp_path, notes, options):
    (path := tmp_path / "posts").write_bytes(with_notes(notes(), **options))
    sizes = [len(rows) for batch in read([str(path)]) for rows in batch.parts]
    assert (sum(sizes), max(sizes) * 50_000 <= 8 * limits.MB) == (300, True)


def test_a_parquet_row_over_the_limit_is_rejected_alone(tmp_path):
    result = read_content(tmp_path, with_notes(["a", "x" * limits.RECORD_BYTES, "b"]))
    assert [json.loads(row)["notes"] for row in result.originals] == ["a", "b"]
    assert [(reject.line, "over the limit" in reject.cause) for reject in result.rejects] == [(2, True)]


def one_text_in_every_row():
    parts = workbook_parts([["user", "text"], ["ida", "x" * limits.MB]])
    rows = '<row><c t="s"><v>2</v></c><c t="s"><v>3</v></c></row>' * 300
    sheet = parts["xl/worksheets/s.xml"].replace("</sheetData>", f"{rows}</sheetData>")
    return as_zip(parts | {"xl/worksheets/s.xml": sheet})


@pytest.mark.parametrize(
    "content",
    [
        lambda: with_notes(pa.ListArray.from_arrays([0, 600], repeated("x" * limits.MB, 600))),
        lambda: with_notes(repeated("x" * limits.MB, 600)),
        one_text_in_every_row,
    ],
    ids=["a list of repeats", "repeated rows", "workbook"],
)
def test_a_small_file_that_would_fill_the_memory_is_refused_and_the_next_is_read(tmp_path, content):
    (tmp_path / "a").write_bytes(content())
    (tmp_path / "b").write_bytes(with_notes(["small"]))
    (batch,) = read([str(tmp_path)], unpacking_bytes=250 * limits.MB)
    assert [(reject.file[-1], "250 MB to unpack" in reject.cause) for reject in batch.rejects] == [
        ("a", True)
    ]
    assert len(batch.events) == 1


def test_a_parquet_file_of_no_posts_leaves_nothing_in_the_way_of_the_next(tmp_path):
    (tmp_path / "a").write_bytes(as_parquet(pa.table({"colour": ["red"]})))
    (tmp_path / "b").write_bytes(with_notes(["small"]))
    result = read_all(tmp_path)
    assert ([post.user for post in result.events], "'colour'" in result.rejects[0].cause) == (["ida"], True)


def test_lists_in_parquet_are_passed_on_whole(tmp_path):
    notes = [["a"] * (number % 30) for number in range(90)] + [["x" * 1000]]
    assert [json.loads(row)["notes"] for row in read_content(tmp_path, with_notes(notes)).originals] == notes


def test_text_that_parquet_holds_as_bytes_is_read(tmp_path):
    table = pa.table({"username": [b"Ida"], "text": [b"@kai"], "picture": [b"\xff"]})
    (post,) = read_content(tmp_path, as_parquet(table)).events
    assert (post.user, post.mentions) == ("ida", ("kai",))


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (r'"a \"b\", @kai"', 'a "b", @kai'),
        (r'"@kai 5\", \\"', '@kai 5", \\'),
        ('"a\n\\"b\\"\n@kai \\"c\\""', 'a\n"b"\n@kai "c"'),
        ('"a "b" @kai, c"', 'a "b" @kai, c'),
        (r'"@kai \"', "@kai \\"),
        ("a\r@kai", "a\r@kai"),
        ('"a 5" nail, @kai"', 'a 5" nail, @kai'),
    ],
)
def test_quotes_that_are_not_doubled_are_read(tmp_path, cell, text):
    result = read_content(tmp_path, f'user,text,location\nida,{cell},Oslo\nkai,"hi",\n'.encode())
    assert [(post.mentions, post.profile) for post in result.events] == [(("kai",), "Oslo"), ((), "")]
    assert json.loads(result.originals[0])["text"] == text


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("referenced_posts", [{"type": "quoted", "author_id": "9"}]),
        ("referenced_posts", [{"type": "quoted", "id": "5", "author_id": "9"}]),
        ("quotedTweet", {"id": 5, "username": "kai", "content": "hi"}),
        ("url", "https://x.com/undefined/status/1"),
    ],
)
def test_a_row_with_no_author_takes_none_from_another_cell(tmp_path, column, cell):
    cell = cell if isinstance(cell, str) else json.dumps(cell)
    result = read_content(
        tmp_path, as_csv([{"id": "1", "username": "", "text": "hi", column: cell}]).encode()
    )
    assert (result.events, "names no author" in result.rejects[0].cause) == ([], True)


@pytest.mark.parametrize(
    ("table", "field", "value"),
    [
        ("username,date,time,timezone\nida,1970-01-01,05:30:01,530", "time_ms", 1000),
        ("username,date,time,timezone\nida,1970-01-01,00:00:00,-100", "time_ms", 3_600_000),
        ("UserName,Text,Embedded_text\n@ida,Ida @ida Sep 1,hi @kai", "mentions", ("kai",)),
        ('userid,user_screen_name,user_mentions\n11,ida,"[22, a+b/c=]"', "mentions", ("22", "a+b/c=")),
    ],
)
def test_the_habits_of_further_tools_are_understood(tmp_path, table, field, value):
    assert getattr(read_content(tmp_path, table.encode()).events[0], field) == value


def test_a_row_that_is_cut_off_takes_no_cells_from_the_next(tmp_path):
    assert not read_content(tmp_path, b'user,text,location\nida,"cut kai,"hi",Oslo\n').events


@pytest.mark.parametrize("opt_out", [{"account_noindex": "True"}, {"account_note": "#nobot"}])
def test_an_opt_out_holds_in_statuses_that_were_flattened_with_underscores(opt_out):
    row = {"uri": "https://a.example/1", "account_acct": "ida", "content": "hi"} | opt_out
    assert Decoder().decode(json.dumps(row).encode()).opted_out == {"ida@a.example"}


def test_an_accounts_own_archive_as_csv_is_known_for_what_it_is(tmp_path):
    content = b'"tweet_id","text","retweeted_status_timestamp","expanded_urls"\n"1","hi","",""\n'
    assert "own archive" in read_content(tmp_path, content).rejects[0].cause


def test_a_workbook_is_read_with_its_dates_title_total_and_notes(tmp_path):
    notes = "<worksheet><sheetData><row><c><v>1</v></c></row></sheetData></worksheet>"
    sheets = (
        '<workbook><sheets><sheet name="Notes" r:id="1"/><sheet name="May" r:id="0"/></sheets></workbook>'
    )
    parts = workbook_parts(GRID) | {"xl/worksheets/notes.xml": notes, "xl/workbook.xml": sheets}
    result = read_content(tmp_path, as_zip(parts))
    assert (result.events, result.rejects) == (exchange("ida", "kai", None), [])
    assert result.skipped == {"total row": 1, "sheet without posts": 1}


def test_a_phonetic_guide_is_no_part_of_a_workbooks_text(tmp_path):
    parts = workbook_parts([["user", "text", "location"], ["ida", "hi"]])
    cell = '<c r="C2" t="inlineStr"><is><t>大阪</t><rPh sb="0" eb="2"><t>オオサカ</t></rPh></is></c>'
    sheet = parts["xl/worksheets/s.xml"].replace("</row></sheetData>", f"{cell}</row></sheetData>")
    assert read_content(tmp_path, as_zip(parts | {"xl/worksheets/s.xml": sheet})).events[0].profile == "大阪"


def test_a_workbooks_number_is_an_id_only_if_it_is_exact(tmp_path):
    grid = [[], ["user_id", "text", None, None], ["1", "a"], [2**53 + 3, "b"], [123456789, "c", None, "note"]]
    result = read_content(tmp_path, as_zip(workbook_parts(grid)))
    assert [post.user for post in result.events] == ["1", "123456789"]
    assert [(reject.line, "lost digits" in reject.cause) for reject in result.rejects] == [(4, True)]
    assert json.loads(result.originals[1])["Unnamed: 3"] == "note"


@pytest.mark.parametrize(
    ("part", "content", "cause"),
    [
        ("xl/worksheets/s.xml", lambda whole: whole[:-30], "damaged"),
        ("xl/sharedStrings.xml", lambda whole: whole.replace("orto", "x" * limits.RECORD_BYTES), "of 16 MB"),
    ],
    ids=["cut off", "endless cell"],
)
def test_a_workbook_keeps_to_the_limits(tmp_path, part, content, cause):
    parts = workbook_parts(GRID)
    (reject,) = read_content(tmp_path, as_zip(parts | {part: content(parts[part])})).rejects
    assert cause in reject.cause


def test_chosen_columns_are_used_reported_and_travel_with_the_row(tmp_path):
    columns = {"user": "wer", "text": "Was", "profile": ""}
    result = read_content(tmp_path, b"Wer,Was,location\nIda,@KAI hallo,Porto\n", columns=columns)
    (post,) = result.events
    assert (post.user, post.mentions, post.profile) == ("ida", ("kai",), "")
    assert result.columns == {("user", "Wer"), ("text", "Was")}
    assert Decoder().decode(result.originals[0]).events == [post]


@pytest.mark.parametrize("rounded", ["1.3E+18", "1300000000000000000", '"1,300,000,000,000,000,000"'])
def test_rounded_ids_merge_neither_users_nor_posts(tmp_path, rounded):
    said = [("ida", "@kai a"), ("ida", "@kai b"), ("kai", "@ida c")]
    table = "id,user_id,username,text\n" + "".join(
        f"{rounded},{rounded},{who},{text}\n" for who, text in said
    )
    result = read_content(tmp_path, table.encode())
    assert [(post.user, *post.mentions) for post in result.events] == [("ida", "kai")] * 2 + [("kai", "ida")]
    assert (len({post.id for post in result.events}), "lost digits" in result.warnings.pop()) == (3, True)
    without_handles = read_content(tmp_path, f"id,user_id,text\n1,{rounded},a\n".encode())
    assert (without_handles.events, "lost digits" in without_handles.rejects[0].cause) == ([], True)


def test_two_users_of_one_display_name_stay_apart(tmp_path):
    table = b"user_name,user_created,text\nJo B,2010-01-01,a\nJo B,2015-01-01,b\n"
    result = read_content(tmp_path, table)
    assert (len({post.user for post in result.events}), "display name" in result.warnings.pop()) == (2, True)


def test_handles_under_user_id_are_matched_with_the_text(tmp_path):
    posts = read_content(tmp_path, b"user_id,text\nIda,@KAI hi\nKai,hi\n").events
    assert posts[0].mentions == ("Kai",)


def test_a_spreadsheets_count_of_days_is_a_time(tmp_path):
    assert read_content(tmp_path, b"user;date\nida;45429,5\n").events[0].time_ms == NOON_MS


@pytest.mark.parametrize(
    ("cell", "hours"), [("20240517120000", 0), ("202405171300", 1), ("20240517", -12), (str(NOON_MS), 0)]
)
@pytest.mark.parametrize("saved", [str, int], ids=["as text", "as a number"])
def test_digits_that_spell_a_date_are_that_date(cell, hours, saved):
    record = json.dumps({"username": "ida", "text": "hi", "date": saved(cell)}).encode()
    assert Decoder().decode(record).events[0].time_ms == NOON_MS + hours * 3_600_000


def test_the_digest_of_a_row_without_an_id_is_the_one_that_states_hold(tmp_path):
    table = "user,date,text,mentions,lat,lon\nIda,2024-05-17 12:00:00, é\\n@kai ,kai,41.5,-8\nkai,,,,,\n"
    assert [post.id for post in read_content(tmp_path, table.encode()).events] == [
        "row:8162f9a9e047617af38adcc5",
        "row:341ae874a37b2115b7015501",
    ]


def test_a_row_is_rejected_with_its_own_line_and_bytes(tmp_path):
    result = read_content(tmp_path, b'user,text\r\nida,"1\n2"\r\n\r\n,"3\n4"\r\nkai,5\r\n')
    assert ([reject.line for reject in result.rejects], result.kept) == ([5], b',"3\n4"\n')


def test_a_post_in_a_cell_is_written_in_its_rows_place(tmp_path):
    rows = [{"user": "a", "text": "1"}, {"user": "", "text": json.dumps(V1[0])}, {"user": "b", "text": "2"}]
    result = read_content(tmp_path, as_csv(rows).encode())
    assert list(map(json.loads, result.originals)) == [rows[0], V1[0], rows[2]]
    assert [post.user for post in result.events] == ["a", V1[0]["user"]["id_str"], "b"]


def test_a_handle_that_two_rows_give_to_different_ids_is_unresolved(tmp_path):
    table = b"user_id,username,text\n1,ida,@kai @BO\n2,kai,a\n3,Kai,b\n4,bo,c\n"
    result = read_content(tmp_path, table)
    assert (result.events[0].mentions, result.events[0].handles, result.unresolved) == (("4",), ("@kai",), 1)


def test_an_author_who_opts_out_gives_no_unknown_handles_either(tmp_path):
    result = read_content(tmp_path, b"user_id,text,labels\n1,@kai,!no-unauthenticated\n")
    assert (result.opted_out, result.events[-1].handles, result.unresolved) == ({"1"}, (), 0)


def test_rows_far_into_a_table_follow_the_order_of_dates_that_its_first_ones_show(tmp_path):
    table = "user,text,date\nida,a,13/05/2024 12:00\n" + f"kai,{'b' * 900},05/06/2024 12:00\n" * 2000
    result = read_content(tmp_path, table.encode())
    assert (len(result.events), result.events[-1].time_ms) == (2001, NOON_MS + 19 * 86_400_000)


def test_a_space_after_a_cells_quotes_is_passed_over(tmp_path):
    assert read_content(tmp_path, b'user,text,location\nida,"a, b" ,Oslo\n').events[0].profile == "Oslo"


def test_a_name_on_two_lines_is_no_handle(tmp_path):
    assert "display name" in read_content(tmp_path, b'user,text\n"Jo\nB",a\nkai,b\n').warnings.pop()


def test_a_handle_with_acct_in_it_is_no_mastodon_account(tmp_path):
    assert read_content(tmp_path, b"account,text\nmy_acct,(hi)\n[x],hi\n").events[0].user == "my_acct"


def test_a_tables_batches_are_bounded(tmp_path):
    (tmp_path / "many").write_text("id,user\n" + "".join(f"{n},{'u' * 150}\n" for n in range(22_000)))
    assert [len(batch.events) for batch in read([str(tmp_path)])] == [10_000, 10_000, 2000]


def test_a_count_of_mentions_is_no_user(tmp_path):
    assert read_content(tmp_path, b"user_id,text,mentions\n7,hi,2\n").events[0].mentions == ()


@pytest.mark.parametrize(
    ("other", "day_first", "days"), [("13/05", None, 19), ("05/13", None, -11), ("05/05", True, 19)]
)
def test_other_rows_or_the_user_settle_the_order_of_a_date(tmp_path, other, day_first, days):
    table = f"user,date\nida,05/06/2024 12:00\nkai,{other}/2024 12:00\n".encode()
    expected = NOON_MS + days * 86_400_000
    assert read_content(tmp_path, table, day_first=day_first).events[0].time_ms == expected


TAG = GeotagFormat().of(np.array([(41.15, -8.61, Source.GPS, 0, 0, 0, 0, 0)], LOCATION))


def tagged(tmp_path, name, *contents, as_they_pass=False):
    """Write the posts of some files, of which only each batch's first is located."""
    warnings = set()
    path = str(tmp_path / name)
    with PassingOutput(path).open(warnings) if as_they_pass else open_posts(path) as writer:
        for content in contents:
            (tmp_path / "in").write_bytes(content)
            for batch in map(PostBatch.of, read([str(tmp_path / "in")])):
                writer.write(batch, TAG.take([0] + [-1] * (len(batch.posts) - 1)))
    return tmp_path / name, warnings


def csv_rows(path):
    return list(csv.DictReader(io.StringIO(path.read_text())))


OWN = b',User,text,lat,=note\n0,Ida,"=1+1, ""x""\n y",-8.5, NA\n1,Kai,@ida,,007\n'


@pytest.mark.parametrize("as_they_pass", [False, True])
def test_a_table_comes_back_with_the_geotag_beside_it_and_no_formula(tmp_path, as_they_pass):
    path, _ = tagged(tmp_path, "out.csv", OWN, as_they_pass=as_they_pass)
    first, second = csv_rows(path)
    assert list(first.items())[:7] == [
        *{"": "0", "User": "Ida", "text": '\'=1+1, "x"\n y', "lat": "-8.5", "'=note": " NA"}.items(),
        *{"geotag_lat": "41.15", "geotag_lon": "-8.61"}.items(),
    ]
    assert (first["geotag_source"], second["geotag_lat"], second["'=note"]) == ("gps", "", "007")
    assert read_all(path).events[1].mentions == ("ida",)
    assert list(csv_rows(tagged(tmp_path, "again.csv", path.read_bytes())[0])[0]) == list(first)


def test_parquet_keeps_its_types(tmp_path):
    own = pa.Table.from_pylist(V1).append_column("seen", pa.array([1, 2], pa.timestamp("ns", "UTC")))
    written = pq.read_table(tagged(tmp_path, "out.parquet", as_parquet(own))[0])
    assert written.select(own.schema.names).equals(pq.read_table(io.BytesIO(as_parquet(own))))
    assert (written["geotag_lat"].to_pylist(), written["geotag_step"].type) == ([41.15, None], pa.int64())
    assert json.loads(csv_rows(tagged(tmp_path, "out.csv", as_parquet(own))[0])[0]["user"]) == V1[0]["user"]


@pytest.mark.parametrize("name", ["out.tsv.gz", "out.parquet"])
def test_json_posts_become_flat_rows_that_read_the_same(tmp_path, name):
    assert read_all(tagged(tmp_path, name, lines(V1))[0]).events == exchange()


def test_later_columns_are_added_unless_the_header_is_already_out(tmp_path):
    whole, _ = tagged(tmp_path, "out.csv", lines(V1), OWN)
    assert [row["User"] for row in csv_rows(whole)] == ["", "", "Ida", "Kai"]
    assert "'User'" in tagged(tmp_path, "new.csv", lines(V1), OWN, as_they_pass=True)[1].pop()


def test_a_workbook_is_refused_as_an_output(tmp_path):
    with pytest.raises(InputError, match=r"\.csv"):
        tagged(tmp_path, "out.xlsx")


def test_a_bare_carriage_return_beside_doubled_quotes_stays_in_its_cell(tmp_path):
    (row,) = read_content(tmp_path, b'user,text,bio\nida,"5"",""6",a\rb\n').originals
    assert json.loads(row) == {"user": "ida", "text": '5","6', "bio": "a\rb"}

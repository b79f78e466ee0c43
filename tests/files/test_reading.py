import bz2
import codecs
import gzip
import json
import lzma
import os
import subprocess
import sys
import tracemalloc

import pytest
import zstandard

from tests.schemas import conversation as talk
from tests.schemas.conversation import CONVERSATION, IDS, POSTS, TWEETS, encoded, lines
from tests.schemas.readback import read_all, read_content
from tvgeo_files import pipes, sources
from tvgeo_files.compression import decompressed
from tvgeo_files.posts.reading import read, total_bytes
from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError

LINES = lines(TWEETS)
ROWS = [{"id": tweet["id_str"], "key": [1], "doc": tweet} for tweet in TWEETS]
COUCH_ROWS = b",\r\n".join(map(encoded, ROWS))
LAYOUTS = {
    "lines": LINES,
    "no last newline": LINES.rstrip(),
    "CRLF and keep-alives": b"\r\n" + LINES.replace(b"\n", b"\r\n\r\n \t\r\n"),
    "double spaced": LINES.replace(b"\n", b"\r\n\n"),
    "CR": LINES.replace(b"\n", b"\r"),
    "indented lines": LINES.replace(b"\n", b" \n  "),
    "commas": LINES.replace(b"\n", b",\n"),
    "glued": LINES.replace(b"\n", b""),
    "cat without newlines": lines(TWEETS[:2]).rstrip() + lines(TWEETS[2:]),
    "cat with marks": b"".join(codecs.BOM_UTF8 + lines([tweet]) for tweet in TWEETS),
    "JSON text sequence": b"".join(b"\x1e" + lines([tweet]) for tweet in TWEETS),
    "array": encoded(TWEETS),
    "pretty array": encoded(TWEETS, indent=2),
    "unindented array": encoded(TWEETS, indent=0),
    "an array per line": lines([TWEETS[:2], TWEETS[2:]]),
    "pretty objects": b"".join(encoded(tweet, indent="\t") for tweet in TWEETS),
    "pretty objects, CRLF": b"\n".join(encoded(tweet, indent=4) for tweet in TWEETS).replace(b"\n", b"\r\n"),
    "broken anywhere": LINES.replace(b'"user": ', b'"user"\n:\n').replace(b", {", b",\n{"),
    "mixed": lines(TWEETS[:2]) + encoded(TWEETS[2:4], indent=1) + b"\n" + encoded(TWEETS[4], indent=1),
    "CouchDB": b'{"total_rows":5,"offset":0,"rows":[\r\n%b\r\n]}\n' % COUCH_ROWS,
    "pretty CouchDB": encoded({"total_rows": 5, "rows": ROWS, "update_seq": "9-a"}, indent=2),
    "BOM": codecs.BOM_UTF8 + LINES,
    **{name: LINES.decode().encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
}
CSV = talk.twarc_csv()
HEADER = CSV.partition("\n")[0]
SHEETS = {
    "plain": CSV.encode(),
    "BOM and CRLF": talk.twarc_csv(lineterminator="\r\n").encode("utf-8-sig"),
    "semicolons": ("sep=;\n" + talk.twarc_csv(delimiter=";")).encode(),
    "tabs in UTF-16": talk.twarc_csv(delimiter="\t").encode("utf-16"),
    "all quoted": talk.twarc_csv(quoting=1).encode(),
    "title and blank rows": f"[Draft] Tweets, May,,,\n\n{CSV}\n,,,,,,,,,\n\n".encode(),
    "capitals": CSV.replace(
        HEADER, HEADER.upper().replace(",", " , ").replace("_", " ").replace("TEXT ", "text")
    ).encode(),
    "repeated header": f"{HEADER}\n{CSV}".encode(),
}
COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zst": zstandard.compress}


@pytest.fixture(params=[7, 1 << 18], ids=["in crumbs", "at once"])
def any_chunks(request, monkeypatch):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", request.param)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_posts_on_single_lines(tmp_path, layout, any_chunks):
    result = read_content(tmp_path, LAYOUTS[layout])
    assert (result.events, result.rejects) == (POSTS, [])
    assert list(map(json.loads, b"\n".join(result.originals).splitlines())) == TWEETS


@pytest.mark.parametrize("sheet", SHEETS)
def test_a_csv_saved_any_way_gives_the_same_posts(tmp_path, sheet, any_chunks):
    result = read_content(tmp_path, SHEETS[sheet])
    assert (result.events, result.rejects) == (POSTS, [])
    rows = [list(json.loads(original).values()) for original in result.originals]
    assert rows == [list(talk.csv_row(said).values()) for said in CONVERSATION]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (b"1,,,,,,,,,,", "names no author"),
        (b"1,,12,,4/12/2020 14:14,,,,,,", "cannot read the time"),
        (b"1,,12", "3 cells, but the header has 11"),
        (b'1,,12,,,"cut off', "quotes do not add up"),
        (b"1,,12,,,,,,K\x81ln,,", "not UTF-8"),
    ],
)
def test_a_bad_csv_row_is_kept_as_it_was(tmp_path, row, cause, any_chunks):
    header, _, rest = CSV.encode().partition(b"\n")
    result = read_content(tmp_path, b"\n".join([header, row, rest]))
    assert (result.events, result.kept) == (POSTS, row + b"\n")
    assert [(reject.line, cause in reject.cause) for reject in result.rejects] == [(2, True)]


@pytest.mark.parametrize("position", [0, 1, 5])
@pytest.mark.parametrize(
    "bad",
    [
        b"oops",
        b"[INFO] up",
        b"[1, 2]",
        b"null",
        b"\0\0\0\0\0",
        b"{}",
        b'{"a": "cut',
        b'{"a":',
        b'{"a": [',
        b'{"a": {"b": 1}',
        b"\xff{",
        LINES.split(b"\n")[0] + b" junk",
    ],
    ids=lambda bad: repr(bad[-12:]),
)
def test_a_bad_line_costs_only_itself(tmp_path, bad, position, any_chunks):
    result = read_content(tmp_path, lines(TWEETS[:position]) + bad + b"\n" + lines(TWEETS[position:]))
    assert (result.events, result.kept) == (POSTS, bad + b"\n")
    assert [str(reject).split(": ")[0] for reject in result.rejects] == [f"{tmp_path}/posts:{position + 1}"]


def test_a_damaged_element_of_a_pretty_array_costs_only_itself(tmp_path, any_chunks):
    content = encoded([TWEETS[0], {"lost": {"brace": 0}}, 42, *TWEETS[1:]], indent=2)
    damaged = content.replace(b'"brace": 0\n    }', b'"brace": 0').replace(b"  42,\n", b"")
    result = read_content(tmp_path, damaged)
    assert result.events == POSTS
    assert [reject.line for reject in result.rejects] == [damaged[: damaged.index(b'"lost"')].count(b"\n")]
    assert read_content(tmp_path, content).kept.endswith(b"}\n42\n")


def test_an_array_that_is_cut_off_keeps_its_whole_elements(tmp_path):
    result = read_content(tmp_path, encoded(TWEETS, indent=2)[:-40])
    assert result.events == POSTS[:-1]
    assert "the array opened on line 1 is cut off" in result.rejects[-1].cause


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_archives_are_known_by_content_and_may_have_several_members(tmp_path, kind, any_chunks):
    members = [COMPRESSORS[kind](part) for part in (LINES[:900], b"", LINES[900:])]
    result = read_content(tmp_path, b"".join(members) + b"\0" * 8)
    assert (result.events, result.rejects) == (POSTS, [])


def test_a_gzip_header_with_a_name_and_a_comment_may_arrive_in_pieces():
    bare = gzip.compress(LINES)
    member = bare[:3] + bytes([gzip.FNAME | gzip.FCOMMENT]) + bare[4:10] + b"name\0comment\0" + bare[10:]
    for cut in range(30):
        assert b"".join(decompressed(iter([member + member[:cut], member[cut:]]))) == LINES * 2


@pytest.mark.parametrize("kind", COMPRESSORS)
@pytest.mark.parametrize("cause", ["cut off", "damaged"])
def test_a_broken_archive_keeps_what_was_read_and_the_next_file_follows(tmp_path, kind, cause):
    tail = COMPRESSORS[kind](LINES)[:12] if cause == "cut off" else b"this is no member"
    (tmp_path / "a").write_bytes(COMPRESSORS[kind](LINES) + tail)
    (tmp_path / "b").write_bytes(LINES)
    result = read_all(tmp_path)
    assert result.events == POSTS * 2
    assert [(reject.line, cause in reject.cause) for reject in result.rejects] == [(6, True)]


def test_a_damaged_zip_is_refused_once_with_a_remedy(tmp_path):
    (reject,) = read_content(tmp_path, b"PK\x03\x04" + b"junk\n" * 50).rejects
    assert "fetch it again" in reject.cause


def test_an_oversized_line_is_kept_whole_and_reading_goes_on(tmp_path):
    huge = b'{"id":1,"user":2,"text":"%b"}\n' % (b"x" * limits.RECORD_BYTES)
    result = read_content(tmp_path, lines(TWEETS[:2]) + huge + lines(TWEETS[2:]) + b"oops")
    assert (result.events, result.kept == huge + b"oops\n") == (POSTS, True)
    assert [reject.line for reject in result.rejects] == [3, 7]
    assert "over the limit of 16 MB" in result.rejects[0].cause


@pytest.mark.parametrize("kind", ["gz", "zst"])
def test_a_bomb_is_refused_in_bounded_memory(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "SKIPPED_BYTES", 150 * limits.MB)
    (tmp_path / "bomb").write_bytes(COMPRESSORS[kind](b"[" * 10 * limits.MB) * 1000)
    tracemalloc.start()
    causes = [reject.cause for batch in read([str(tmp_path)]) for reject in batch.rejects]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert ["16 MB" in causes[0], "past 150 MB" in causes[1]] == [True, True]
    assert peak < 120 * limits.MB


def test_a_folder_is_read_in_order_of_name_without_its_hidden_files(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "z.gz").write_bytes(gzip.compress(lines(TWEETS[:2])))
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    (tmp_path / "b.json").write_bytes(encoded(TWEETS[2:]))
    (tmp_path / "empty").touch()
    (tmp_path / ".DS_Store").write_bytes(b"junk")
    result = read_all(tmp_path)
    assert (result.events, result.rejects) == (POSTS, [])
    assert list(read([str(tmp_path)]))[-1].bytes_read == total_bytes([str(tmp_path)]) > 0


def test_a_missing_file_is_an_error_before_anything_is_read(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read([str(tmp_path), str(tmp_path / "absent")])


def test_batches_are_bounded(tmp_path):
    (tmp_path / "many").write_bytes(lines({"id": number, "user": 1} for number in range(12_000)))
    assert [len(batch.events) for batch in read([str(tmp_path)])] == [10_000, 2000]


def by_handle(handle):
    return {"id": "1", "author_id": "2", "entities": {"mentions": [{"username": handle}]}}


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_handle_is_resolved_from_an_author_in_any_file(tmp_path, order):
    (tmp_path / "a").write_bytes(lines([by_handle("ADA"), by_handle("nobody")]))
    (tmp_path / "b").write_bytes(gzip.compress(LINES))
    result = read_all(*(tmp_path / name for name in order))
    assert [post.mentions for post in result.events if post.id == "1"] == [(IDS["Ada"],), ()]
    assert result.unresolved == 1


def test_a_handle_that_changed_hands_is_unresolved(tmp_path):
    successor = {"id_str": "3", "user": {"id_str": "4", "screen_name": "ada"}}
    assert read_content(tmp_path, LINES + lines([by_handle("ada"), successor])).unresolved == 1


def test_files_are_read_once_unless_a_handle_needs_resolving(tmp_path, monkeypatch):
    opened, text = [], sources.Input.chunks
    monkeypatch.setattr(sources.Input, "chunks", lambda source: opened.append(source) or text(source))
    read_content(tmp_path, LINES)
    assert len(opened) == 1
    read_content(tmp_path, lines([by_handle("x"), by_handle("y")]))
    assert len(opened) == 3


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pipe_gives_what_has_arrived_and_empty_batches_while_silent(monkeypatch, pack):
    monkeypatch.setattr(pipes, "_IDLE_S", 0.01)
    reader, writer = os.pipe()
    paths = [f"/dev/fd/{reader}"]
    batches = read(paths)
    assert (total_bytes(paths), list(next(batches).events)) == (None, [])
    os.write(writer, pack(lines(TWEETS[:3])[:-5]))
    assert [list(next(batches).events) for _ in range(3)] == [POSTS[:2], [], []]
    os.write(writer, pack(lines(TWEETS[:3])[-5:]))
    assert list(next(batches).events) == [POSTS[2]]
    os.close(writer)
    assert [event for batch in batches for event in batch.events] == []
    os.close(reader)


def test_a_pipe_gives_the_rows_of_a_table_that_have_arrived(monkeypatch):
    monkeypatch.setattr(pipes, "_IDLE_S", 0.01)
    reader, writer = os.pipe()
    batches = read([f"/dev/fd/{reader}"])
    for sent, users in (b'user,text\nida,1\nkai,"2\n', ["ida"]), (b'3"\nbo,4\n', ["kai", "bo"]):
        os.write(writer, sent)
        assert [post.user for post in next(batch.events for batch in batches if batch.events)] == users
    os.close(writer)
    assert not any(batch.events or batch.rejects for batch in batches)
    os.close(reader)


def test_a_dash_is_standard_input():
    program = "from tvgeo_files.posts.reading import read\n"
    program += "print(*(r for b in read(['-']) for r in b.rejects))"
    done = subprocess.run([sys.executable, "-c", program], input=LINES + b"oops", capture_output=True)
    assert done.stdout == b"<stdin>:6: not a JSON object: 'oops'\n"

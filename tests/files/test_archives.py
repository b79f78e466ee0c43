"""Zip and tar archives, read in place, and seeded damage to them and to the other newer kinds of input."""

import bz2
import gzip
import io
import random
import tarfile
import zipfile

import pyarrow as pa
import pytest

from tests.files.test_fuzz import assert_sound, with_odd_bytes, with_odd_values
from tests.files.test_post_tables import as_parquet, tagged
from tests.schemas import test_other_forms as forms
from tests.schemas.conversation import lines
from tests.schemas.readback import read_all, read_content
from tests.schemas.samples import GRID, JSON_FORMS, TABLES, V1, as_csv, as_zip, exchange, workbook_parts
from tvgeo_files.tables import read_edges
from tvgeo_schemas import limits


def as_tar(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, member in members.items():
            header = tarfile.TarInfo(name)
            header.size = len(member)
            archive.addfile(header, io.BytesIO(member))
    return content.getvalue()


MEMBERS = {
    "05/00.json.bz2": bz2.compress(lines(V1[:1])),
    "05/._00.json": b"junk",
    "__MACOSX/x": b"junk",
    "05/01.csv": as_csv(V1[1:]).encode(),
}
ARCHIVES = {
    "zip": as_zip(MEMBERS),
    "tar": as_tar(MEMBERS),
    "tar.gz": gzip.compress(as_tar(MEMBERS)),
    "zip in tar": as_tar({"day.zip": as_zip(MEMBERS)}),
}


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_is_read_in_place(tmp_path, kind):
    result = read_content(tmp_path, ARCHIVES[kind])
    assert (result.events, result.rejects) == (exchange(), [])


def test_parquet_in_an_archive_is_read_be_it_of_posts_or_of_edges(tmp_path):
    assert read_content(tmp_path, as_tar({"a": as_parquet(pa.Table.from_pylist(V1))})).events == exchange()
    (tmp_path / "edges").write_bytes(as_zip({"a": as_parquet(pa.table({"src": [1], "dst": [2]}))}))
    assert [len(edges) for edges in read_edges(tmp_path / "edges")] == [1]


def test_a_bad_record_is_named_with_its_member(tmp_path):
    (reject,) = read_content(tmp_path, as_zip({"a/b.json": lines(V1) + b"oops"})).rejects
    assert str(reject).startswith(f"{tmp_path}/posts/a/b.json:3: ")


@pytest.mark.parametrize("length", [600, 1024, 1100, 3700])
def test_a_tar_that_is_cut_off_is_reported(tmp_path, length):
    assert "cut off" in read_content(tmp_path, ARCHIVES["tar"][:length]).rejects[-1].cause


def endless_name():
    header = tarfile.TarInfo("x")
    header.type, header.size = tarfile.GNUTYPE_LONGNAME, 1 << 32
    return gzip.compress(header.tobuf() + b"x" * 20 * limits.MB, 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: as_zip({"a": as_zip({"b": ARCHIVES["zip in tar"]})}), "inside over 3 archives"),
        (lambda: as_tar({"a": as_zip({"b": b"x" * 2 * limits.MB}, zipfile.ZIP_STORED)}), "limit of 1 MB"),
        (lambda: as_zip({"a": lines(V1)}, zipfile.ZIP_BZIP2), "not compressed with deflate"),
        (endless_name, "limit of 16 MB"),
    ],
)
def test_an_archive_keeps_to_the_limits(tmp_path, monkeypatch, make, cause):
    monkeypatch.setattr(limits, "COPIED_BYTES", limits.MB)
    (reject,) = read_content(tmp_path, make()).rejects
    assert cause in reject.cause


FILES = [
    *ARCHIVES.values(),
    *forms.STREAMS.values(),
    *(as_csv(records).encode() for records, _ in TABLES.values()),
    "\n".join(map(repr, V1)).encode(),
    as_parquet(pa.Table.from_pylist(V1)),
    as_parquet(pa.Table.from_pylist(V1), compression="none", data_page_version="2.0"),
    as_zip(workbook_parts(GRID)),
]
RECORDS = [
    *(record for records in JSON_FORMS.values() for record in records if isinstance(record, dict)),
    *(record for records, _ in TABLES.values() for record in records),
    forms.EDITED,
    forms.EDITED_V1,
    forms.status(note="#nobot", last_status_at="2024-05-17") | {"edited_at": "2024-05-17"},
    {"data": {"tweet_edit": {"edit_tweet_ids": ["11", "12"]}}},
    forms.jetstream(operation="create", record=forms.SKEET),
    forms.jetstream(operation="delete", rev="3l3qo2vutsw2b"),
    {"uri": forms.ADDRESS, "author": {"did": "did:plc:ida"}, "record": forms.SKEET},
    {"event": "delete", "payload": "9"},
    {"id": "12", "action": "delete", "reason": "deleted"},
    {"users": [{"id": "2", "username": "a"}]},
    {"account.acct": "a@b.example", "uri": "u", "content": "hi", "tvgeo_table": {"columns": {"user": "uri"}}},
]


@pytest.mark.parametrize("seed", range(2))
def test_damage_to_any_kind_of_file_never_stops_the_run(tmp_path, seed):
    chance = random.Random(seed)
    damaged = [with_odd_bytes(content, chance) for content in FILES * 6]
    for _ in range(60):
        parts = workbook_parts(GRID)
        name = chance.choice(list(parts))
        damaged.append(as_zip(parts | {name: with_odd_bytes(parts[name].encode(), chance)}))
    assert_sound(read_each(tmp_path, damaged))


def read_each(folder, contents):
    for number, content in enumerate(contents):
        (folder / str(number)).write_bytes(content)
    return read_all(folder)


def test_damage_inside_a_parquet_files_pages_never_stops_the_run(tmp_path):
    chance, whole = random.Random(0), as_parquet(pa.table({"user": ["a", "b"], "mentions": [["b"], []]}))
    places = (chance.randrange(4, len(whole) - 8) for _ in range(150))
    result = read_each(tmp_path, (whole[:at] + chance.randbytes(1) + whole[at + 1 :] for at in places))
    assert_sound(result)
    assert result.events and result.rejects


@pytest.mark.parametrize("seed", range(2))
def test_odd_values_in_any_form_are_refused_or_sound_and_can_be_written(tmp_path, seed):
    chance = random.Random(seed)
    content = b"\n".join(with_odd_values(record, chance) for record in RECORDS * 20)
    result = read_content(tmp_path, content)
    assert_sound(result)
    assert len(result.originals) > len(RECORDS) * 10
    tagged(tmp_path, "out.csv", content)

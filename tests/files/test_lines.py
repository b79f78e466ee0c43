"""A plain file's posts are read again from the file, where others wait in the spool."""

import gzip
import json
import random

import pytest

from tests.schemas.readback import read_content
from tvgeo_files.posts.reading import read
from tvgeo_files.posts.spool import PostBatch, Spool
from tvgeo_schemas.errors import InputError

_RNG = random.Random(1)
LINES = [json.dumps({"id": str(n), "user": "a", "text": _RNG.randbytes(1500).hex()}) for n in range(3000)]
TEXT = "\n".join(LINES) + "\n"


def spooled(spool, path):
    for batch in read([str(path)]):
        spool.add(PostBatch.of(batch))
    return given_back(spool)


def given_back(spool):
    return [line.decode() for batch in spool for line in batch.json()]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode(), 0),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r").encode(),
    ],
    ids=["gzip", "byte-order mark", "utf-16", "carriage returns"],
)
def test_a_file_that_is_not_its_own_text_is_not_needed_again(tmp_path, content):
    (path := tmp_path / "posts").write_bytes(content)
    with Spool(tmp_path) as spool:
        assert spooled(spool, path) == LINES
        path.unlink()
        assert given_back(spool) == LINES


def test_a_plain_file_may_grow_between_the_passes(tmp_path):
    (path := tmp_path / "posts").write_text(TEXT, "ascii")
    with Spool(tmp_path) as spool:
        spooled(spool, path)
        path.write_text(TEXT + TEXT, "ascii")
        assert given_back(spool) == LINES


@pytest.mark.parametrize("changed", [TEXT[:-9000], TEXT.replace('"2000"', '"2001"')], ids=["cut", "edited"])
def test_a_plain_file_that_changes_between_the_passes_is_refused(tmp_path, changed):
    (path := tmp_path / "posts").write_text(TEXT, "ascii")
    with Spool(tmp_path) as spool:
        spooled(spool, path)
        path.write_text(changed, "ascii")
        with pytest.raises(InputError, match="posts was changed or removed while it was being read"):
            given_back(spool)


def test_rejects_have_their_line_after_blank_lines_and_across_buffers(tmp_path):
    lines = [*LINES[:2000], "", "", '{"id": 1.5}', *LINES[2000:], "{broken", LINES[0]]
    found = read_content(tmp_path, "\r\n".join(lines).encode())
    assert [each.line for each in found.rejects] == [2003, 3004]
    assert [each.decode() for each in found.originals] == [*LINES, LINES[0]]

"""Helper processes read ahead, so a pipe, whose posts cannot be read again, gets none."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tvgeo_files.posts.reading import read

POSTS = "".join(json.dumps({"id": n, "user": n, "text": "hello " * 40}) + "\n" for n in range(30_000))


@pytest.mark.parametrize("has_pipe", [False, True])
def test_files_get_helpers_unless_a_pipe_is_among_the_inputs(tmp_path, has_pipe):
    (tmp_path / "first").write_text(POSTS)
    if has_pipe:
        os.mkfifo(tmp_path / "second")
    with ThreadPoolExecutor(1) as thread:
        written = thread.submit((tmp_path / "second").write_text, POSTS)
        if not has_pipe:
            written.result()
        earlier, children, posts = set(psutil.Process().children()), set(), 0
        for batch in read([str(tmp_path / "first"), str(tmp_path / "second")], helpers=2):
            children.update(psutil.Process().children())
            posts += batch.post_count
    assert (posts, bool(children - earlier)) == (60_000, not has_pipe)

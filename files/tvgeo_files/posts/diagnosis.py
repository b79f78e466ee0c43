"""Says what an input seems to be when no post can be read from it, and what to do about it."""

import re
from collections.abc import Sequence

from tvgeo_files.sources import likely_delimiters
from tvgeo_schemas.decoding import PERSONAL_ARCHIVE

_SIGNS = {
    rb"window\.YTD\.|Grailbird\.data": PERSONAL_ARCHIVE,
    rb"(?i)<(!doctype|html|\?xml|graphml|gexf)": "this is HTML or XML; export the posts as JSON or CSV",
    rb"version https://git-lfs": "this is a Git LFS pointer, not the data; fetch that with `git lfs pull`",
    rb"""["']?[0-9]{15,20}["']?\s*\Z""": "this is a list of ids, without posts; fetch the posts first",
}
_NAMES_SHOWN = 12


def what_it_seems(first: bytes) -> str | None:
    """Explain text that starts with this record. None if the record's own error says it better."""
    for sign, explanation in _SIGNS.items():
        if re.match(sign, first):
            return explanation
    if first.startswith((b"{", b"[")):
        return None
    if b"\0" in first[:4096]:
        return "this is not text; export the posts as JSON, CSV or Parquet"
    line = first[:4096].decode(errors="replace")
    cells = line.split(max(likely_delimiters(line), key=line.count))
    return no_posts_in([cell.strip('" ') for cell in cells]) if len(cells) > 1 else None


def no_posts_in(header: Sequence[str]) -> str:
    if {"tweet_id", "retweeted_status_timestamp", "expanded_urls"} <= set(header):
        return PERSONAL_ARCHIVE
    names = ", ".join(repr(name[:30]) for name in header[:_NAMES_SHOWN])
    return (
        f"this seems to be a table, but its first row names no author and post: {names}"
        f"{', …' * (len(header) > _NAMES_SHOWN)}; name the columns with --column user=NAME "
        "--column text=NAME, or add a header if it has none"
    )

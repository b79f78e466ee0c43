"""Says what an input seems to be when no post can be read from it, and what to do about it."""

import re

from tvgeo_schemas.decoding import PERSONAL_ARCHIVE

_SIGNS = {
    rb"window\.YTD\.|Grailbird\.data": PERSONAL_ARCHIVE,
    rb"(?i)<(!doctype|html|\?xml|graphml|gexf)": "this is HTML or XML; export the posts as JSON or CSV",
    rb"version https://git-lfs": "this is a Git LFS pointer, not the data; fetch that with `git lfs pull`",
    rb"""["']?[0-9]{15,20}["']?\s*\Z""": "this is a list of ids, without posts; fetch the posts first",
}


def what_it_seems(first: bytes) -> str | None:
    """Explain text that starts with this record. None if the record's own error says it better."""
    for sign, explanation in _SIGNS.items():
        if re.match(sign, first):
            return explanation
    if b"\0" in first[:4096] and not first.startswith((b"{", b"[")):
        return "this is not text; export the posts as JSON, CSV or Parquet"
    return None

"""The supported formats of posts, one to a module.

Read `record` first: each format is a `Record` subclass that recognises its records by their top-level keys.
`minimal` is the simplest example.
"""

from tvgeo_schemas.formats import gnip, jetstream, mastodon, minimal, twarc_csv, v1, v2, v2_pages, wrappers
from tvgeo_schemas.formats.record import Record

FORMATS: tuple[type[Record], ...] = (
    minimal.Unmistakable,
    v1.Message,
    jetstream.Message,
    gnip.Activity,
    mastodon.Status,
    twarc_csv.Row,
    v2.Tweet,
    minimal.Minimal,
    v2.StreamLine,
    v2_pages.Page,
    v1.UserNotice,
    wrappers.CouchRow,
    wrappers.Listing,
    wrappers.Housekeeping,
)
"""The first that recognises a record reads it."""

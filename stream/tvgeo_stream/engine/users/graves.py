"""Which copies of a post a delete applies to. On Bluesky, a deleted post's id can be used again."""

from tvgeo_schemas.events import Post, Revision
from tvgeo_stream.state.layout import Grave, PostRecord, TrackedPost, decode_post, is_deleted


def outlive(record: PostRecord, grave: Grave) -> bool:
    """If a post was written after that delete, note the delete in its record. Returns whether it was."""
    if not (
        isinstance(record, TrackedPost) and grave.revision and _is_after(record.revision, grave.revision)
    ):
        return False
    record.deleted = _latest(grave.revision, record.deleted or grave.revision)
    return True


def joined(old: Grave, new: Grave) -> Grave:
    """The grave of a post that was deleted twice, which keeps out whatever either would."""
    revision = _latest(old.revision, new.revision) if old.revision and new.revision else None
    return Grave(old.time_ms, revision, old.is_replaced and new.is_replaced)


def is_taken_back(post: Post, stored: bytes | None) -> bool:
    """Whether this copy of a post is deleted, given the record under its id."""
    if not (stored and post.revision) or is_deleted(stored):
        return is_deleted(stored)
    record = decode_post(stored)
    deleted = record.deleted if isinstance(record, TrackedPost) else None
    return deleted is not None and not _is_after(post.revision, deleted)


def _is_after(written: Revision | None, deleted: Revision) -> bool:
    """The count and the time must agree, since one relay may see a post after another has seen its delete."""
    return written is not None and written[0] >= deleted[0] and written[1] > deleted[1]


def _latest(one: Revision, other: Revision) -> Revision:
    return max(one[0], other[0]), max(one[1], other[1])

"""Bluesky's opt-out: the label by which an account asks to be hidden from anyone who is not signed in."""

from contextlib import suppress

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import HideUser, OptOut, Post, Profile
from tvgeo_schemas.formats.fields import bio_and_link
from tvgeo_schemas.formats.record import Remarked
from tvgeo_schemas.formats.times import time_ms

_LABEL = "!no-unauthenticated"
_REASON: OptOut = "no_unauthenticated"


def of_profile(user: str, bio: object, link: object, labels: object, seen_ms: int | None) -> Remarked:
    """The notices of a whole profile: its opt-out or the reversal, and unless it opts out its bio."""
    is_on = bool(_opt_outs(labels.get("values") if isinstance(labels, dict) else labels))
    profile = Profile(user, *(("", "") if is_on else bio_and_link(bio, link)), seen_ms)
    notices = HideUser(user, _REASON, is_on, seen_ms), profile
    return Remarked(None, notices, opted_out=user if is_on else None)


def until_known(user: str) -> HideUser:
    """Hides a user whose consent is not known. Any profile is newer, and so settles it."""
    return HideUser(user, _REASON, True, 1)


def under_labels(made: Post, labels: object, indexed: object = None) -> Remarked:
    """A post as its author's labels allow it: without its evidence, if they opt out.

    A list that lacks the opt-out ends an older one. Anything that is no list ends nothing.
    """
    if not (found := _opt_outs(labels)):
        made.consents = (_REASON,) if isinstance(labels, list) else ()
        return Remarked(made)
    times = [made.time_ms or 0]
    for value in indexed, *(each.get("cts") for each in found):
        with suppress(InputError):
            times.append(time_ms(value) or 0)
    notice = HideUser(made.user, _REASON, True, max(times) or limits.LATEST_TIME_MS)
    return Remarked(Post(made.id, made.user, made.time_ms), (notice,), opted_out=made.user)


def _opt_outs(labels: object) -> list[dict[str, object]]:
    """The labels that opt out, among objects, bare values, or the text of a table's cell."""
    return [
        each if isinstance(each, dict) else {}
        for each in (labels if isinstance(labels, list) else [labels])
        if _LABEL in str(each.get("val") if isinstance(each, dict) else each)
        and not (isinstance(each, dict) and each.get("neg") is True)
    ]

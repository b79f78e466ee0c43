"""The results of X's batch compliance jobs. A row names a post or a user by id alone, and not which it is."""

from typing import Literal

import msgspec

from tvgeo_schemas.events import HideUser, Notice, ScrubGeo
from tvgeo_schemas.formats.fields import required_id
from tvgeo_schemas.formats.record import UNKNOWN_POST, Handles, Meaning, Members, Record, Skipped

_REASONS: dict[str, Literal["delete", "protect", "suspend"]] = {
    "protected": "protect",
    "suspended": "suspend",
}


class Result(Record):
    """One row of a job's result, which applies to the post or author with its id in the same input."""

    NAME = "X batch compliance"

    id: object
    action: str
    reason: str = ""

    @staticmethod
    def recognises(members: Members) -> bool:
        return {"id", "action"} <= members.keys() <= {"id", "action", "reason", "created_at", "redacted_at"}

    def meaning(self, handles: Handles) -> Meaning:
        if self.action != "delete":
            return Skipped("other notice")
        subject, context = required_id(self.id, "id"), handles.context
        notices: list[Notice] = []
        for post_id, user in map(msgspec.json.decode, context.find("post", subject)):
            notices += (
                [ScrubGeo(user, post_id)] if self.reason == "scrub_geo" else context.deletes(post_id, user)
            )
        if not notices and context.find("author", subject):
            if self.reason == "scrub_geo":
                return (ScrubGeo(subject, str(2**63 - 1)),)
            return (HideUser(subject, _REASONS.get(self.reason, "delete")),)
        return tuple(notices) or Skipped(UNKNOWN_POST)

"""The results of X's batch compliance jobs. A row names a post or a user by id alone, and not which it is."""

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Reason, Withdraw
from tvgeo_schemas.formats.fields import required_id
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Record, Skipped

_REASONS: dict[str, Reason] = {
    "protected": "protect",
    "suspended": "suspend",
    "scrub_geo": "scrub_geo",
}


class Result(Record):
    """One row of a job's result, which applies to the post or the user with its id."""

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
        subject = required_id(self.id, "id")
        if not (subject.isascii() and subject.isdigit()):
            raise InputError(f"`id` is {subject[:40]!r}, but X's ids are whole numbers")
        return (Withdraw(subject, _REASONS.get(self.reason, "delete")),)

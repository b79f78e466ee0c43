"""Looks users up in a state folder, and erases them."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from typing import TYPE_CHECKING

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import ForgetUser, Notice
from tvgeo_schemas.ids import spellings
from tvgeo_schemas.limits import ID_CHARACTERS

if TYPE_CHECKING:
    from tvgeo_stream.folder.state_folder import StateFolder
    from tvgeo_stream.state.layout import Account

_HANDLE = re.compile(r"(?![0-9]+$)[a-z0-9_]{1,20}")


class Forgetting(Enum):
    """What forgetting a user came to. In each case they are kept out from then on."""

    ERASED = auto()
    ALREADY_FORGOTTEN = auto()
    UNSEEN = auto()


def checked_ids(users: Iterable[str]) -> list[str]:
    """The distinct ids, without space around them. Raises InputError for one that no user can have."""
    ids = list(dict.fromkeys(user.strip() for user in users))
    for user in ids:
        if not 0 < len(user) <= ID_CHARACTERS or user != user.encode(errors="replace").decode():
            raise InputError(f"{user[:40]!r} cannot be a user's id")
    return ids


def geotag_of(folder: "StateFolder", user: str) -> bytes:
    """A user's geotag as JSON. One with no home and no post gets none: their estimate only links others."""
    for account in folder.accounts_of(spellings(user)):
        if account.id and (account.home or account.posts):
            return folder.engine.geotag_of(account)
    return b"null"


def forget(folder: "StateFolder", users: list[str]) -> Counter[Forgetting]:
    """Erase users, and all that was inferred from them, from the state and from its disk."""
    meant = [_meant_by(user, folder) for user in users]
    outcomes = Counter(_outcome(folder.accounts_of(ids)) for ids in meant)
    folder.ingest_and_settle([ForgetUser(each) for ids in meant for each in ids])
    folder.purge()
    return outcomes


def erasures(users: list[str]) -> list[Notice]:
    """The notices that erase these users under every spelling of their ids, where no state can be asked."""
    return [ForgetUser(each) for user in users for each in _with_handles(spellings(user))]


def _meant_by(user: str, folder: "StateFolder") -> list[str]:
    """An id that is in use just as it was typed names no other user, whose id may differ only in case."""
    (account,) = folder.accounts_of([user])
    is_exact = account.id and (account.posts or account.forgotten) and not user.startswith("@")
    return _with_handles([user] if is_exact else spellings(user))


def _with_handles(ids: list[str]) -> list[str]:
    """Also the accounts that stand for mentions of these handles, where the input gave no id for them."""
    return list(dict.fromkeys([*ids, *(f"@{each}" for each in ids if _HANDLE.fullmatch(each))]))


def _outcome(accounts: list["Account"]) -> Forgetting:
    if any((each.id or each.audience) and not each.forgotten for each in accounts):
        return Forgetting.ERASED
    return Forgetting.ALREADY_FORGOTTEN if any(each.forgotten for each in accounts) else Forgetting.UNSEEN

"""Picks the location of a post or a user: a home if there is one, and otherwise what can be inferred."""

from collections.abc import Callable, Iterable, Sequence, Set
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from tvgeo_core.areas import model
from tvgeo_core.areas.answers import answers_of, without_contradictions
from tvgeo_core.areas.clues import NO_HINT, ClueRow, Clues
from tvgeo_core.arrays.kernels import Bools, Ints, Records, Singles
from tvgeo_core.evidence import Evidence
from tvgeo_core.geotags import GeotagFormat, held_back
from tvgeo_core.method.rows import locations
from tvgeo_core.places.gazetteer import Place
from tvgeo_core.records import LOCATION, Source
from tvgeo_schemas.geotag import Geotag, LevelledGeotag
from tvgeo_schemas.geotags import Geotags
from tvgeo_stream.rules.entries import UNDATED_MS, Codebook, Entries, first_of_each
from tvgeo_stream.rules.homes import clue_row, tagged_home
from tvgeo_stream.rules.notices import dropped_among
from tvgeo_stream.state.layout import Account, Home, PostClues, Tag

NOWHERE = Home(0.0, 0.0, int(Source.NONE))
"""Stands for the home of a user who must not be located at all."""
_GPS, _PROFILE, _PLACE = map(int, (Source.GPS, Source.PROFILE, Source.PLACE))
_NO_CLUE: ClueRow = 0, None, 0, NO_HINT, None


class Answers(NamedTuple):
    """The geotags of some posts, in their order."""

    geotags: Geotags
    locations: Records
    """What they show, as `LOCATION` or `ANSWER` records."""
    held_back: Bools
    """Which would show more, but for the least confidence."""
    deleted: Set[int]
    """The indices of the posts that their authors have taken back, and that must not be passed on."""
    scrubbed: Set[int]
    """Those of the other posts that must be passed on without any fix or place tag."""

    @classmethod
    def none(cls, kind: type[Geotag]) -> Self:
        return cls(Geotags.nulls(kind), np.empty(0, LOCATION), np.empty(0, np.bool_), set(), set())

    def take(self, rows: Sequence[int]) -> "Answers":
        """Those of some posts that are to be passed on as they are."""
        at = np.array(rows, np.int64)
        return Answers(self.geotags.take(at), self.locations[at], self.held_back[at], set(), set())


class Authored(NamedTuple):
    """Posts to be answered, and for each what is known of it and of its author."""

    posts: Entries
    accounts: Sequence[Account]
    users: Ints
    """Whose estimate applies. Authors who have none may all be given as one such user."""
    is_deleted: Bools
    scrubbed: Set[int]


class Locator(NamedTuple):
    """Makes `LOCATION` records or, where the evidence has levels, `ANSWER` records."""

    last_rows: Callable[[Ints], Singles]
    evidence: Evidence
    areas: bytes | None

    @property
    def kind(self) -> type[Geotag]:
        return LevelledGeotag if self.evidence.clues else Geotag

    def of_users(self, users: list[int], accounts: Sequence[Account]) -> Records:
        """Hidden users get no location. Users with no post get no estimate: theirs only links others."""
        homes = [
            each.home or (None if each.posts else NOWHERE) if each.visible else NOWHERE for each in accounts
        ]
        clues = (_NO_CLUE if home else clue_row(0, each) for each, home in zip(accounts, homes, strict=True))
        return self._of(np.array(users, np.int64), homes, clues)

    def of_posts(
        self,
        batch: Authored,
        codes: Codebook,
        pruned: frozenset[str],
        cutoff_ms: int | None,
        shown_as: GeotagFormat,
    ) -> Answers:
        """A post that is deleted or outside the window gets null. Posts that are alike share one answer."""
        posts, tags = batch.posts, batch.posts["tag"].tolist()
        is_void = is_deleted = batch.is_deleted | dropped_among(posts, batch.accounts.__getitem__)
        if cutoff_ms is not None:
            is_void = is_void | ((posts["time_ms"] != UNDATED_MS) & (posts["time_ms"] < cutoff_ms))
        for at in batch.scrubbed:
            tags[at] = 0
        columns = is_void.tolist(), posts["place"].tolist(), posts["clues"].tolist(), tags
        cases = list(zip(*columns, strict=True))
        firsts, numbers = first_of_each(
            zip(map(id, batch.accounts), batch.users.tolist(), cases, strict=True)
        )
        homes, rows, meaning = [], [], codes.meanings
        for at in firsts.tolist():
            account, (void, place, clues, tag) = batch.accounts[at], cases[at]
            home = (
                NOWHERE
                if void
                else _home_of_post(account, meaning[place], meaning[clues], meaning[tag], pruned)
            )
            homes.append(home)
            rows.append(_NO_CLUE if home else _clue_row_of_post(account, meaning[clues], meaning[tag]))
        found = self._of(batch.users[firsts], homes, rows)
        shown, deleted = shown_as.filtered(found), set(is_deleted.nonzero()[0].tolist())
        geotags, is_held = shown_as.of_filtered(shown).take(numbers), held_back(found, shown)[numbers]
        return Answers(geotags, shown.take(numbers), is_held, deleted, batch.scrubbed - deleted)

    def _of(self, users: Ints, homes: Sequence[Home | None], clues: Iterable[ClueRow]) -> Records:
        """Records of the homes, and of what can be inferred for the users whose home is None."""
        found = np.zeros(len(users), LOCATION)
        is_known = np.array([home is not None for home in homes], np.bool_)
        if is_known.any():
            known = np.fromiter(chain.from_iterable(filter(None, homes)), np.float64).reshape(-1, 3)
            for name, column in zip(("lat", "lon", "source"), known.T, strict=True):
                found[name][is_known] = column
        if not is_known.all():
            estimates = locations(self.last_rows(users[~is_known]))
            estimates["source"][estimates["step"] == 0] = Source.NONE  # a home whose withdrawal is on its way
            found[~is_known] = estimates
        if not self.evidence.clues:
            return without_contradictions(found, Clues.of(clues).records["stated"])
        return answers_of(found, Clues.of(clues), model.decode(self.areas))


def _home_of_post(
    account: Account, place: Place | None, clues: PostClues | None, tag: Tag | None, pruned: frozenset[str]
) -> Home | None:
    """A post's own profile comes before its author's newest, since it was true at the time."""
    home, gps = account.home, account.gps
    if not account.visible:
        return NOWHERE
    if place and place.name not in pruned:
        is_brief = home and home.source == _GPS and gps and gps.is_brief
        if home is None or home.source in (_PROFILE, _PLACE) or is_brief:
            return Home(place.lat, place.lon, _PROFILE)
    return tagged_home(clues, tag) if tag and home is None else home


def _clue_row_of_post(account: Account, own: PostClues | None, tag: Tag | None) -> ClueRow:
    """A post's own clues, with its author's in place of those that it lacks."""
    if own and account.clues and own != account.clues:
        own = PostClues._make(mine or theirs for mine, theirs in zip(own, account.clues, strict=True))
    return clue_row(0, account, own, tag)

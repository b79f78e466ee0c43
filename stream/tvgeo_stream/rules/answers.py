"""Picks the location of a post or a user: a home if there is one, and otherwise what can be inferred."""

from collections.abc import Callable, Sequence, Set
from itertools import chain, compress, count, repeat, starmap
from operator import not_
from typing import NamedTuple, Self

import numpy as np

from tvgeo_core.areas import model
from tvgeo_core.areas.answers import answers_of, without_contradictions
from tvgeo_core.areas.clues import ClueRow, Clues
from tvgeo_core.arrays.kernels import Bools, Ints, Records, Singles
from tvgeo_core.evidence import Evidence
from tvgeo_core.geotags import GeotagFormat, held_back
from tvgeo_core.method.rows import locations
from tvgeo_core.places.gazetteer import Place
from tvgeo_core.records import LOCATION, Source
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags
from tvgeo_stream.rules.codes import Codebook
from tvgeo_stream.rules.entries import UNDATED_MS, Entries, first_of_each
from tvgeo_stream.rules.homes import clue_row, tagged_home
from tvgeo_stream.state.layout import Account, Home, PostClues, Tag

NOWHERE = Home(0.0, 0.0, int(Source.NONE))
"""Stands for the home of a user who must not be located at all."""
_GPS, _PROFILE, _PLACE = map(int, (Source.GPS, Source.PROFILE, Source.PLACE))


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
    owners: Ints
    """A number for each author's account, which `accounts_of` takes."""
    accounts_of: Callable[[Ints], Sequence[Account]]
    users: Ints
    """Whose estimate applies. Authors who have none may all be given as one such user."""
    is_deleted: Bools
    scrubbed: Set[int]
    authors_clues: Ints | int = 0
    """Where an account has `WORDS_APART`, the code that has its author's words."""


class Answerer(NamedTuple):
    """Makes `LOCATION` records or, where the evidence has levels, `ANSWER` records."""

    last_rows: Callable[[Ints], Singles]
    evidence: Evidence
    areas: bytes | None

    def of_users(self, users: list[int], accounts: Sequence[Account]) -> Records:
        """Hidden users get no location. Users with no post get no estimate: theirs only links others."""
        homes = [
            each.home or (None if each.posts else NOWHERE) if each.visible else NOWHERE for each in accounts
        ]
        clues = Clues.of(clue_row(0, each) for each, home in zip(accounts, homes, strict=True) if not home)
        found, numbers = self._of(homes, np.array(users, np.int64).compress(list(map(not_, homes))), clues)
        numbers[numbers < 0] = np.arange(len(found) - len(clues.records), len(found))
        return found.take(numbers)

    def of_posts(
        self,
        batch: Authored,
        codes: Codebook,
        pruned: frozenset[str],
        cutoff_ms: int | None,
        shown_as: GeotagFormat,
    ) -> Answers:
        """A post that is deleted or outside the window gets null. Posts that are alike share one answer."""
        posts, is_void, tags = batch.posts, batch.is_deleted, batch.posts["tag"].copy()
        if cutoff_ms is not None:
            is_void = is_void | ((posts["time_ms"] != UNDATED_MS) & (posts["time_ms"] < cutoff_ms))
        tags[list(batch.scrubbed)] = 0
        said = posts["place"], codes.shared(posts["clues"]), tags
        firsts, cases = first_of_each(batch.owners, is_void, *said)
        accounts = batch.accounts_of(batch.owners[firsts])
        places, own_clues, own_tags = (codes.meanings_of(each[firsts]) for each in said)
        homes, clues = _homes_or_clues(accounts, places, own_clues, own_tags, pruned, is_void[firsts])

        # Those of one case who have no home still differ in their estimates, and in their bios' words.
        is_homeless = np.fromiter(map(not_, homes), np.bool_, len(homes))
        at = is_homeless[cases].nonzero()[0]
        worded = np.where(posts["clues"] < 0, posts["clues"], batch.authors_clues)
        firsts, inferred = first_of_each(cases[at], batch.users[at], worded[at])
        clues = clues.take((is_homeless.cumsum() - 1)[cases[firsts := at[firsts]]])
        clues.records["words"] = codes.restored(clues.records["words"], worded[firsts])
        found, numbers = self._of(homes, batch.users[firsts], clues)
        numbers = numbers[cases]
        numbers[at] = inferred + len(found) - len(firsts)

        shown, deleted = shown_as.filtered(found), set(batch.is_deleted.nonzero()[0].tolist())
        geotags, is_held = shown_as.of_filtered(shown).take(numbers), held_back(found, shown)[numbers]
        return Answers(geotags, shown.take(numbers), is_held, deleted, batch.scrubbed - deleted)

    def _of(self, homes: list[Home | None], homeless: Ints, clues: Clues) -> tuple[Records, Ints]:
        """A record for each distinct home, and then one inferred for each homeless user from their clue.

        Also returns the number of each home's record, or -1 for None.
        """
        known = list(filter(None, dict.fromkeys(homes)))
        number_of: dict[Home | None, int] = {None: -1, **dict(zip(known, count()))}
        numbers = np.fromiter(map(number_of.__getitem__, homes), np.int64, len(homes))
        found = np.zeros(len(known), LOCATION)
        found["lat"], found["lon"], found["source"] = np.reshape(list(chain.from_iterable(known)), (-1, 3)).T
        if len(homeless):
            estimates = locations(self.last_rows(homeless))
            estimates["source"][estimates["step"] == 0] = Source.NONE  # a home whose withdrawal is on its way
            found = np.concatenate([found, estimates]) if known else estimates
        clues = clues.after_blanks(len(known))
        if not self.evidence.is_all:
            return without_contradictions(found, clues.records["stated"]), numbers
        return answers_of(found, clues, model.decode(self.areas)), numbers


def _homes_or_clues(
    accounts: Sequence[Account],
    places: list[Place | None],
    clues: list[PostClues | None],
    tags: list[Tag | None],
    pruned: frozenset[str],
    is_void: Bools,
) -> tuple[list[Home | None], Clues]:
    """The home that applies to each post, and the clues of those to which none does."""
    homes = list(map(_home_of_post, accounts, places, clues, tags, repeat(pruned)))
    for at in is_void.nonzero()[0].tolist():
        homes[at] = NOWHERE
    homeless = compress(zip(accounts, clues, tags, strict=True), map(not_, homes))
    return homes, Clues.of(starmap(_clue_row_of_post, homeless))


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

"""`Column`: what a sample of one column's values, and the words in its name, show."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DAY_MS
from tvgeo_schemas.formats.by_name.cells import BYTES, unwrapped
from tvgeo_schemas.formats.by_name.links import POST_LINK, handle_in
from tvgeo_schemas.formats.times import cell_time_ms, is_clock

_Item = TypeVar("_Item")
_LOOKED_AT = 60
_WORD = re.compile(r"[A-ZÀ-Þ]?[a-zß-ſ]+|[A-ZÀ-Þ]+(?![a-zß-ſ])|[^\W\d_A-Za-zÀ-ſ]+")
_ANONYMOUS = re.compile(r"c|v|x|f|col|column|field|var|[^a-z]*")
"""Names that tell nothing, which includes those in other scripts."""
_DEGREES, _AXIS = r"-?\d{1,3}[.,]\d+", r"(?i:l[a-z]+ ?[=:] ?)?"
_KINDS = re.compile(
    r"(?P<flag>(?i:true|false|yes|no))|(?P<digits>(x|'|ID:? ?)?-?\d+([.,]0)?|\d[.,]?\d*[eE]\+\d+)"
    r"|(?P<decimal>-?\d*[.,]\d+([eE]-\d+)?)|(?P<did>did:\w+:\S+)|(?P<link>(\w+://|www\.|/)\S+)"
    rf"|(?P<point>(POINT ?|c|\w+(?=[({{:]):? ?)?[(\[{{]?{_AXIS}{_DEGREES}[,;| ] ?{_AXIS}{_DEGREES}[)\]}}]?)"
)
_DATE = re.compile(r"\d[-/.年년] ?\d+[-/.月월]|\d.*\b(19|20)\d\d\b|\b(19|20)\d\d\b.*\d|\d-\w{3}-\d\d")
EPOCH = r"^1[1-9]\d{8}((\d{3}){0,3}|\.\d+)$|^20[0-3]\d[01]\d[0-3]\d(\d{4}|\d{6})?$"
_SERIAL = r"^(39|4\d)\d{3}([.,]\d+)?$"
"""From 2006 to 2036."""
MARKS = r"(?<![\w.])[@#]\w|https?://|>@<"
"""What posts have in them, and other text seldom has."""
_LONGEST_HANDLE = 80

# Words, or their starts, in a column's name
AUTHOR = (
    r"user|usu[aá]rio|auth?or\b|auteur|account|acct|handle|screen|owner|creator|poster|sender|from\b|did"
    r"|用户|作者|ユーザ|사용자|пользовател|автор"
)
BIO = r"bio\b|biogra|\w*desc(r|\b)|about|note\b|summary"
REPLY, QUOTE = r"repl(y|ied)|parent|to\b|target|recipient", r"quot"
REPOST, MENTION = r"retweet|repost|reblog|rt\b|shared", r"mention|tagged"
_AMOUNT = r"count|num|follow|price|open|close|high|low|id\b|index|zip|code"
ELSEWHERE = (
    r"root|thread|conversation|replies|media|photo|video|image|avatar|card|embed|pinned|query|search|keyword"
    r"|hashtag|(?<!user )urls|like[drs]|follow|friend|labels|viewer"
)


def spread(values: Sequence[_Item], most: int) -> Sequence[_Item]:
    """Up to so many values, from the first on and evenly apart."""
    return values[:: -(-len(values) // most) or 1]


def share(verdicts: Iterable[object]) -> float:
    """The share of these that is true, which is 0 if there is none."""
    counted = list(map(bool, verdicts))
    return sum(counted) / max(len(counted), 1)


def time_in(value: object, day_first: bool = True) -> int | None:
    with suppress(InputError):
        return cell_time_ms(value, day_first, "")
    return None


def kind_of(value: object) -> str:
    match value:
        case [float(), float()]:
            return "point"
        case list() | dict():
            return "list"
    text = str(value)[:300]
    if "/" in text and " " not in text and POST_LINK.match(text):
        return "post link"
    if known := _KINDS.fullmatch(text):
        return "handle" if known.lastgroup == "link" and handle_in(text) else str(known.lastgroup)
    if len(text) > _LONGEST_HANDLE:
        return "prose"
    if is_clock(text):
        return "clock"
    if 3 * sum(map(str.isdigit, text)) >= len(text) - 15 and _DATE.search(text) and time_in(text) is not None:
        return "time"
    return "handle" if handle_in(text) else "prose"


@lru_cache(maxsize=64)
def _starts(words: str) -> Callable[[str], object]:
    return re.compile(rf"\b(?:{words})").search


class Column:
    """The cleaned values of one column in the rows of a sample, with None for an empty cell."""

    def __init__(self, name: str, values: Sequence[Any]) -> None:
        self.name, self.words = name, " ".join(_WORD.findall(name[:200])).lower()
        self.is_anonymous = bool(_ANONYMOUS.fullmatch(self.words))
        given = spread([each for each in values if each is not None], _LOOKED_AT)
        self.is_wrapped = share(unwrapped(each) != each for each in given) == 1
        self.is_bytes = self.is_wrapped and str(given[0]).startswith(BYTES)
        self.values = list(map(unwrapped, values)) if self.is_wrapped else values
        self.rows = [row for row, each in enumerate(self.values) if each is not None and each != []]
        """Those in which it is filled."""
        self.filled = len(self.rows) / max(len(values), 1)
        self.looked_at = spread(self.rows, _LOOKED_AT)
        self.some = [self.values[row] for row in self.looked_at]

    def says(self, *words: str) -> bool:
        """Whether a word of the name starts like one of these patterns."""
        return any(_starts(each)(self.words) for each in words)

    def ends_in(self, words: str) -> bool:
        return bool(_starts(words)(self.words.rpartition(" ")[2]))

    @cached_property
    def is_foreign(self) -> bool:
        """Whether the name says that it is about another post or user than the row's."""
        return self.says(REPLY, QUOTE, REPOST, MENTION, ELSEWHERE)

    @cached_property
    def kinds(self) -> Counter[str]:
        return Counter(map(kind_of, self.some))

    def holds(self, *kinds: str, least: float = 0.8) -> bool:
        """Whether nearly all its values are of these kinds, so that an odd cell changes nothing."""
        return bool(self.some) and sum(self.kinds[kind] for kind in kinds) >= least * len(self.some)

    @cached_property
    def holds_handles(self) -> bool:
        return self.holds("handle", least=0.5) and self.holds("handle", "digits", "flag", least=0.93)

    @cached_property
    def holds_user_ids(self) -> bool:
        """Whether it holds long numbers that are neither times nor, all of one length, the ids of posts."""
        lengths = {len(each) for value in self.some for each in re.findall(r"\d+", str(value)[:200])}
        is_uniform = len(lengths) == 1 and (min(lengths) >= 15 or self.holds_epochs)
        return self.matching(r"\d{6}") >= 0.9 and not is_uniform

    @cached_property
    def holds_epochs(self) -> bool:
        """Whether it holds counts of time that lie within a year, as those of one collection do."""
        times = [time_in(each) or 0 for each in self.some] if self.matching(EPOCH) >= 0.9 else []
        return bool(times) and max(times) - min(times) < 365 * DAY_MS and not self.matching(r"\d{17}")

    @cached_property
    def holds_serials(self) -> bool:
        """Whether it holds a spreadsheet's counts of days. Whole ones must lie within a year."""
        if self.matching(_SERIAL) < 0.95 or self.says(_AMOUNT):
            return False
        days = sorted(str(each)[:5] for each in self.some if re.match(_SERIAL, str(each)))
        return self.matching(r"[.,]\d{3}") >= 0.5 or (len(days) >= 5 and int(days[-1]) - int(days[0]) < 365)

    def matching(self, pattern: str | re.Pattern[str]) -> float:
        """The share of its values in which a pattern is found."""
        return share(re.search(pattern, str(each)[:2000]) for each in self.some)

    @cached_property
    def distinct(self) -> int:
        return len({str(self.values[row]) for row in self.rows})

    @property
    def variety(self) -> float:
        return self.distinct / max(len(self.rows), 1)

    def varying(self, keys: Sequence[object]) -> float | None:
        """Of the keys, such as authors, that have several values, the share for which those differ."""
        groups = defaultdict(list)
        for row in self.rows:
            if keys[row] is not None:
                groups[str(keys[row])].append(str(self.values[row]))
        repeated = [len(set(each)) > 1 for each in groups.values() if len(each) > 1]
        return share(repeated) if repeated else None

    def pairs_with(self, other: "Column") -> bool:
        """Whether each value of either column goes with one value of the other."""
        return max(self.varying(other.values) or 0, other.varying(self.values) or 0) <= 0.2

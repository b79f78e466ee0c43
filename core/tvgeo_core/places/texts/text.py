"""A profile's text, taken apart once for all the questions that are asked of it."""

from tvgeo_core.places.atlas import COMPOUND, Names
from tvgeo_core.places.spelling import LIST, PAUSE, fold, undecorated
from tvgeo_core.places.texts.addresses import Address
from tvgeo_core.places.texts.phrases import Phrase, phrases_in


class Text:
    """A text's words and parts, and what has been found in them so far."""

    __slots__ = (
        "_found",
        "_names",
        "divisions",
        "has_names",
        "is_list",
        "key",
        "name",
        "parts",
        "words",
        "written",
    )

    def __init__(self, written: str, names: Names) -> None:
        self.written, self._names, folded = written, names, fold(undecorated(written))
        self.is_list = LIST in folded
        if self.is_list or PAUSE in folded:
            self.parts = _parts_of(folded.replace(LIST, PAUSE), names)
            self.key = " ".join(self.parts)
            self.words = self.key.split()
        else:
            self.words = folded.split()
            self.key = " ".join(self.words)
            self.parts = [self.key]
        self.name = names.numbers.get(self.key)
        """The name that the whole text is."""
        self.has_names = self.name is not None or names.may_be_among(self.words)
        name = self.name if len(self.parts) > 1 else None
        if name is not None and names.readings(name) and names.meaning(name) is None:
            self.name = None  # "LA, California" is an address, though villages are called La California
        self.divisions: list[Address] | None = None
        """Its readings as an address, once they have been looked for."""
        self._found: tuple[list[Phrase], bool] | None = None

    def phrases(self) -> tuple[list[Phrase], bool]:
        """See `phrases_in`."""
        if self._found is None:
            self._found = phrases_in(self.parts, self._names)
        return self._found


def _parts_of(paused: str, names: Names) -> list[str]:
    """A folded text's parts as keys. The last two are one if they make a name, as "Korea, Republic of" do."""
    parts = [key for part in paused.split(PAUSE) if (key := " ".join(part.split()))]
    if len(parts) > 2 and (name := names.numbers.get(joined := " ".join(parts[-2:]))) is not None:
        return [*parts[:-2], joined] if names.flags[name] & COMPOUND else parts
    return parts

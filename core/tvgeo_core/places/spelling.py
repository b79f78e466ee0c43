"""Reduces text to plain words and two separators, so that all ways of typing a name compare equal."""

import re
import unicodedata

PAUSE = ","
"""Parts that may describe one place: commas, brackets, dashes, emoji."""
LIST = "|"
"""Parts that may well be different places: bars, slashes, ampersands, arrows."""
FIRST_UNSPACED = "\u3000"
"""Chinese, Japanese and Korean scripts sort from here on."""
_MAX_REMEMBERED = 50_000
_SPECIAL = {
    **dict.fromkeys("'`´‘’ʻʼʿʾ\u0640", ""),
    **dict.fromkeys(".-_#‐‑・", " "),
    **dict.fromkeys("|/\\&+>•·✈⇄⇆⇔↔→←➡►▶⏩➜➔➤⇒⇨⟶", LIST),
    "@": "@",  # stays on a handle, so that @paris is no place
    "ة": "ه",
    "ى": "ي",
    "ی": "ي",
    "ک": "ك",
    "ヶ": "ケ",
}
_LATIN_VARIANT = re.compile(r"LATIN (?:SMALL )?LETTER (?:SMALL CAPITAL |DOTLESS )?([A-Z]|AE|OE)(?: WITH .*)?")
_SPACED = re.compile(r"\b\w(?: \w\b)+")
_HAS_SPACED = re.compile(r" \w \w \w\b").search
_MIXED = re.compile("[A-Za-z][\u0370-\u0501]|[\u0370-\u0501][A-Za-z]").search
_LOOKALIKES = str.maketrans(
    "ΑΔΛДΒΕΞΣЄΗΙΚҜΜΝΠИΟΘФΡЯΤΥΧЦАВЕКМНОРСТХαβεηικμνοσρτυωγавгеиікмнопрстухѕєяғјԁ",
    "AAAABEEEEHIKKMNNNOOOPRTYXUABEKMHOPCTXabenikuvooptuwyabrenikmhonpctyxserfjd",
)


def undecorated(text: str) -> str:
    """Join up "O S L O", and put Latin letters for the Greek or Cyrillic ones that imitate them: "Oѕlσ"."""
    if not text.isascii() and _MIXED(text):
        text = text.translate(_LOOKALIKES)
    return _SPACED.sub(lambda letters: letters[0][::2], text) if _HAS_SPACED(text) else text


def fold(text: str) -> str:
    """Lower case, without accents, digits or punctuation other than `PAUSE` and `LIST`."""
    if " - " in text:
        text = text.replace(" - ", PAUSE)
    if text.isascii():
        return text.encode().translate(_ASCII, _DROPPED).decode()
    return text.translate(_FOLDED)


def key_of(text: str) -> str:
    """The form in which a name is looked up: its words alone."""
    return " ".join(fold(text).replace(PAUSE, " ").replace(LIST, " ").split())


def is_unspaced(word: str) -> bool:
    """Whether a word starts in Chinese or Japanese script, where names run together."""
    return FIRST_UNSPACED <= word < "\ua000"


def _fold_character(character: str) -> str:
    if "\u4e00" <= character <= "\u9fff" or "\uac00" <= character <= "\ud7a3":
        return character  # ideographs and hangul are most of the distinct characters, and slow to name
    if character in _SPECIAL:
        return _SPECIAL[character]
    if unicodedata.category(character) == "So":  # or else ™ would become letters
        return PAUSE
    # Kana and hangul keep their marks.
    is_syllabic = FIRST_UNSPACED <= character < "\ufb00" or "\uff61" <= character < "\uffe0"
    parts = unicodedata.normalize("NFKC" if is_syllabic else "NFKD", character).casefold()
    return "".join(map(_fold_part, parts))


def _fold_part(part: str) -> str:
    if part in _SPECIAL:
        return _SPECIAL[part]
    category, name = unicodedata.category(part), unicodedata.name(part, "")
    if category == "Cf" or unicodedata.combining(part) or name.startswith("VARIATION"):
        return ""
    if category[0] in "LM":
        variant = _LATIN_VARIANT.fullmatch(name)
        return variant[1].lower() if variant else part
    return " " if category[0] in "NZ" else PAUSE


class _Folded(dict[int, str]):
    """A table for `str.translate` that fills itself."""

    def __missing__(self, code: int) -> str:
        folded = _fold_character(chr(code))
        if len(self) < _MAX_REMEMBERED:
            self[code] = folded
        return folded


_FOLDED = _Folded()
_ASCII = "".join(_FOLDED[code] or " " for code in range(128)).encode().ljust(256)
_DROPPED = bytes(code for code in range(128) if not _FOLDED[code])

"""Spells Japanese names in hiragana, as many people write them: Ōsaka gives おおさか."""

import re
from itertools import product

_ROWS = {
    "": "あいうえお",
    "k": "かきくけこ",
    "s": "さしすせそ",
    "t": "たちつてと",
    "n": "なにぬねの",
    "h": "はひふへほ",
    "m": "まみむめも",
    "y": "や ゆ よ",
    "r": "らりるれろ",
    "w": "わ    ",
    "g": "がぎぐげご",
    "z": "ざじずぜぞ",
    "d": "だ  でど",
    "b": "ばびぶべぼ",
    "p": "ぱぴぷぺぽ",
}
_KANA = {
    start + vowel: kana
    for start, row in _ROWS.items()
    for vowel, kana in zip("aiueo", row, strict=True)
    if kana != " "
} | {"shi": "し", "chi": "ち", "tsu": "つ", "fu": "ふ", "ji": "じ", "n": "ん"}
_KANA |= {
    start + vowel: _KANA[start.rstrip("y") + "i"] + small
    for start in ("ky", "sh", "ch", "ny", "hy", "my", "ry", "gy", "j", "by")
    for vowel, small in zip("auo", "ゃゅょ", strict=True)
}
_LONG = {"ō": ("ou", "oo"), "ū": ("uu",)}
_SYLLABLE = re.compile("|".join(sorted(_KANA, key=len, reverse=True)) + "|.")


def hiragana(name: str) -> set[str]:
    """The spellings of a romanised name, several if it has a long o. Empty if it is not Japanese."""
    spellings = set()
    for letters in product(*(_LONG.get(letter, (letter,)) for letter in name.lower())):
        doubled = re.sub(r"([kstp])(?=\1)", "っ", "".join(letters))
        spelt = _SYLLABLE.sub(lambda syllable: _KANA.get(syllable[0], syllable[0]), doubled)
        if re.fullmatch("[ぁ-ん]{3,}", spelt):
            spellings.add(spelt)
    return spellings

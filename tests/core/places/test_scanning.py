"""Texts as words, and words as names."""

import random

import numpy as np

from tvgeo_core.places.scanning import SPACE, Lexicon, words_of
from tvgeo_core.places.spelling import key_of


def spelled(*texts):
    words = words_of(texts)
    at = np.arange(len(words.starts) - 2)
    return list(zip(words.owners[at].tolist(), words.spelled(at, at), strict=True))


def test_links_and_handles_have_no_words_and_a_hashtag_has_several():
    text = "Hi @ann_b.example https://a.example/B www.example.org #NYCSnow_day2go U.S./Peru"
    assert " ".join(word for _, word in spelled(text)) == "Hi https www NYC Snow day go U S Peru"
    assert spelled("", "a 🌊b", "\ud83d", "c") == [(1, "a"), (1, "b"), (3, "c")]


def test_a_phrase_is_found_under_the_key_that_the_gazetteer_gives_it():
    rng, letters = random.Random(0), ["a", "B", "é", "e\u0301", "ß", "Ø", "æ", "ж", "Σ", "東", "ｋ"]
    for _ in range(200):
        parts = ["".join(rng.choices(letters, k=rng.randint(1, 4))) for _ in range(3)]
        text = parts[0] + rng.choice(" -'") + parts[1] + rng.choice(" -’") + parts[2]
        words = words_of([text])
        found = Lexicon(["other", key_of(text)]).phrases(words, np.array([0]), words.gaps <= SPACE, 3)
        assert np.ravel(found).tolist() == [0, 2, 1], text

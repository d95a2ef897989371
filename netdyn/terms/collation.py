"""The order in which R sorts text, by the Unicode collation rules for English."""

from __future__ import annotations

import unicodedata

_SIGNS = "\t\n _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"  # in R's order; all come before the digits
_ACCENTS = "\u0301\u0300\u0306\u0302\u030c\u030a\u0308\u030b\u0303\u0307\u0338\u0327\u0328\u0304"
# Letters that sort as others with an accent, although Unicode does not decompose them.
_SPELLINGS = str.maketrans(
    {
        "ø": "o\u0338",
        "ł": "l\u0338",
        "đ": "d\u0338",
        "æ": "a\u0338e",
        "œ": "o\u0338e",
        "ß": "s\u0338s",
    }
)


def _rank(character: str, order: str) -> int:
    """Return a character's place in `order`. Any other comes later, by its code point."""
    return order.index(character) if character in order else len(order) + ord(character)


def r_sort_key(text: str) -> tuple[list[int], list[int], list[bool], str]:
    """Return a key that compares the letters, then their accents, and then puts small ones first.

    It is R's order for the Latin alphabet, except in languages with rules of their own, such as
    Swedish, and in the C locale.
    """
    letters, accents = [], []
    for character in unicodedata.normalize("NFKD", text.lower()).translate(_SPELLINGS):
        if unicodedata.combining(character):
            accents.append(_rank(character, _ACCENTS))
        else:
            letters.append(_rank(character, _SIGNS))
            accents.append(-1)
    return letters, accents, [character.isupper() for character in text], text

"""FITS headers as observatories write them, which is not always as the standard asks."""

import math
import re
from copy import copy
from typing import Any

from astropy.io import fits

from thetatheta.core.errors import InputError

_QUOTES = " \t'\""
_COMMENTARY = ("", "COMMENT", "HISTORY")
# The standard's way to give a unit in a card's comment (FITS 4.0, section 4.3.2).
_UNIT_IN_COMMENT = re.compile(r"\s*\[([^]]+)\]")


class Cards:
    """The values of one or more headers, the first taking precedence.

    A card is judged only when it is asked for, so a broken one that nothing needs does no harm.
    ``notes`` collects what had to be assumed.
    """

    def __init__(self, *headers: fits.Header) -> None:
        self.notes: list[str] = []
        self._mended: set[str] = set()
        self._used: dict[str, None] = {}
        self._cards: dict[str, list[fits.Card]] = {}
        for header in reversed(headers):
            own: dict[str, list[fits.Card]] = {}
            for card in header.cards:
                if card.keyword not in _COMMENTARY:
                    own.setdefault(card.keyword, []).append(self._parsable(card))
            self._cards |= own

    def text(self, key: str) -> str:
        """Return a card's value as text, or "" if there is none."""
        value = self._value(key)
        return "" if value is None else str(value).strip(_QUOTES)

    def number(self, key: str) -> float | None:
        """Return a number, quoted or not, or None where the card is absent, blank or ``*``."""
        text = self.text(key)
        if not text.strip("*"):
            return None
        try:
            value = float(text.upper().replace("D", "E"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"the card {key} holds {text!r}, where a plain number is needed.")
        return value

    def is_true(self, key: str) -> bool:
        return self._value(key) is True

    def first_given(self, *keys: str) -> str | None:
        """Return the first of the keys that has a value."""
        return next((key for key in keys if self.text(key).strip("*")), None)

    def commented_unit(self, *keys: str) -> str | None:
        """Return the first unit that these cards' comments give in square brackets."""
        comments = (card.comment for key in keys for card in self._cards.get(key, ()))
        return next(
            (found[1] for text in comments if (found := _UNIT_IN_COMMENT.match(text))), None
        )

    def assumptions(self) -> tuple[str, ...]:
        """Return the notes, after one that names the used cards which had to be mended."""
        mended = ", ".join(key for key in self._used if key in self._mended)
        if not mended:
            return tuple(self.notes)
        return (f"read {mended} despite faulty quotes or spacing", *self.notes)

    def _parsable(self, card: fits.Card) -> fits.Card:
        """Return the card, or a mended copy if astropy cannot read its value."""
        try:
            value = card.value
        except fits.VerifyError:
            card = copy(card)
            card.verify("silentfix+ignore")
            self._mended.add(card.keyword)
            return card
        # Without a space after it, astropy takes the equals sign for the start of free text.
        if isinstance(value, str) and value.startswith("=") and card.image[8:10] != "= ":
            self._mended.add(card.keyword)
            return self._parsable(fits.Card.fromstring(f"{card.keyword:8}= {value[1:].strip()}"))
        return card

    def _value(self, key: str) -> Any:
        """Return a card's value, or None. Refuse one that is given twice with different values."""
        given = (card.value for card in self._cards.get(key, ()))
        values = list(dict.fromkeys(v for v in given if not isinstance(v, fits.Undefined)))
        if len(values) > 1:
            raise InputError(f"the card {key} is given twice, as {values[0]!r} and {values[1]!r}.")
        self._used[key] = None
        return values[0] if values else None

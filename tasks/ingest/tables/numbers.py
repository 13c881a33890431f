"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from schemas.scenarios import Floats

MISSING = frozenset(
    ["", "-", "--", "—", "na", "n/a", "#n/a", "n/e", "n.a.", "nan", "nd", "null", "none", "nat"]
)

_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_AMBIGUOUS = re.compile(_EITHER)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(\2\d{{3}})*|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, thousands in ((".", ","), (",", "."))
}
_MONEY = re.compile(r"[$€£]|(?<=\d) (?:EUR|GBP|USD)$")
_MARKS = {"point": ".", "comma": ","}


class AmbiguousNumber(Exception):
    """A number such as 1.234 in a file that nowhere shows its decimal mark."""


class NumberStyle:
    """Reads one column's numbers, and remembers which decimal mark they have shown.

    Most cells can be read only one way. For the rest, such as 1.234, the mark is the one stated,
    else the one that the column shows, else the one that the file's first rows show.
    """

    def __init__(self, stated: str | None, head: list[list[str]], separator: str) -> None:
        self._stated = _MARKS.get(stated or "")
        self._head = head
        with_comma = (_tidy(text) for row in head for text in row if "," in text)
        self._point_decimal = separator in ("", ",") and "," not in _marks_shown(with_comma)
        self._shown: set[str] = set()
        self._hinted: set[str] = set()
        # Semicolons with dates such as 14-06-2025 come from a locale whose decimal mark is a comma.
        dates = (re.match(r"\d\d[-.]\d\d[-.]\d{4}", cell) for row in head[:3] for cell in row)
        self._is_continental = separator == ";" and any(dates)

    def parse(self, texts: pa.Array, whole: bool = False) -> Floats:
        """NaN for each text that is not a finite number. Among `whole` numbers 1.234 is 1234."""
        if whole:
            texts = pc.replace_substring_regex(texts, r"^(\d{1,3})[.,](\d{3})$", r"\1\2")
        values = self._parse_plain(texts)
        if values is None:
            cells = [_tidy(text) for text in texts.to_pylist()]
            self._shown |= _marks_shown(cells)
            self._hinted = self._hinted or _mark_by_trailing_zero(cells)
            values = np.array([self._parse_cell(cell) for cell in cells], dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def _parse_plain(self, texts: pa.Array) -> Floats | None:
        """The quick way, for a column that a program wrote with decimal points."""
        if self._stated == "," or "," in self._shown:
            return None
        try:
            values = pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        if not self._point_decimal and "." not in self._shown:
            pointed = texts.filter(pc.match_substring(texts, "."))
            if len(pointed) and pc.all(pc.match_substring_regex(pointed, _EITHER)).as_py():
                return None
            self._shown |= {"."} if len(pointed) else set()
        return values.to_numpy(zero_copy_only=False)

    def _parse_cell(self, cell: str) -> float:
        marks = [self._mark_for(cell)] if _AMBIGUOUS.match(cell) else list(_FORMS)
        for mark in marks:
            if _FORMS[mark].fullmatch(cell):
                return float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", "."))
        return np.nan

    def _mark_for(self, cell: str) -> str:
        if self._stated:
            return self._stated
        if not self._shown:
            self._shown = _marks_shown(_tidy(text) for row in self._head for text in row)
            self._shown |= {"."} if self._point_decimal and "." in cell else set()
            self._shown = (
                self._shown or set(self._hinted) or {","} & set(cell * self._is_continental)
            )
        if len(self._shown) != 1:
            raise AmbiguousNumber(cell)
        return next(iter(self._shown))


def is_number(text: str) -> bool:
    return any(form.fullmatch(_tidy(text)) for form in _FORMS.values())


def whole_number_or_text(text: str) -> str:
    """An id without what a spreadsheet adds to a number, unless digits were lost on the way."""
    if re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})+", text):
        return re.sub(r"\D", "", text)
    if match := re.fullmatch(r"(\d)[.,]?(\d*)[eE]\+(\d\d?)", text):
        digits, places = match[2].ljust(int(match[3]), "?"), int(match[3])
        if "?" not in digits and not digits[places:].strip("0"):
            return match[1] + digits[:places]
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def _tidy(text: str) -> str:
    """Plain digits and spaces, no currency sign, and any minus in front."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = _MONEY.sub("", text).replace("’", "'").strip()
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return f"-{text[:-1].strip()}" if text.endswith("-") else text


def _marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks under which alone some cell is a number."""
    shown = set()
    for cell in cells:
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
        if len(marks) == 1:
            shown.add(marks[0])
    return shown


def _mark_by_trailing_zero(cells: list[str]) -> set[str]:
    """The decimal mark that 1,250 beside 950 implies: a format with decimals would pad both."""
    if not any(len(cell) == 3 and cell.isdecimal() for cell in cells):
        return set()
    padded = (cell for cell in cells if cell.endswith("0") and _AMBIGUOUS.match(cell))
    return {"." if "," in cell else "," for cell in padded}

"""What a cell means: a number, a text or nothing. Every reader goes by these rules."""

import math
import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvassay.formats.options import DecimalMark
from pvassay.formats.results import Cells

_MISSING_WORDS = (
    *("", "-", "--", "---", "----", "–", "—", "nan", "-nan", "+nan", "null", "none", "na", "n/a", "n.a."),
    *("inf", "-inf", "+inf", "infinity", "-infinity", "+infinity", "<na>", "nat", "\\n"),
    *("nan(ind)", "-nan(ind)", "1.#inf", "-1.#inf", "1.#qnan", "-1.#ind"),
    *("#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!", "#wert!"),
)
_MISSING = frozenset(_MISSING_WORDS)
MISSING_SPELLINGS = sorted({*_MISSING, *map(str.upper, _MISSING), "NaN", "None", "Null"})
"""Spellings for Arrow's reader. It hands any other to ``read_cell``."""

PLAIN_NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_PLAIN = {".": PLAIN_NUMBER, ",": PLAIN_NUMBER.replace(r"\.", ",")}
_IS_PLAIN = {mark: re.compile(pattern).fullmatch for mark, pattern in _PLAIN.items()}
_IS_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([, '’])(?:[0-9]{2,3}\1)*[0-9]{3}(?:\.[0-9]*)?").fullmatch,
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([. '’])(?:[0-9]{3}\1)*[0-9]{3}(?:,[0-9]*)?").fullmatch,
}
_QUOTED_AGAIN = re.compile(r'=?"([-+0-9.,]*)"').fullmatch
_ACCOUNTANTS_MINUS = re.compile(r"\(([0-9][0-9., ]*)\)|([0-9][0-9., ]*)-").fullmatch


def read_cell(value: object, mark: DecimalMark = ".") -> float | str:
    """Return a cell's number, its trimmed text, or NaN when it is missing. Infinity is missing."""
    if isinstance(value, str):
        if not _IS_PLAIN[mark](value):
            return _read_untidy(value.strip(), mark)
        number = float(value if mark == "." else value.replace(",", "."))
    elif isinstance(value, float):
        number = value
    elif isinstance(value, int) and value.bit_length() < 1024:
        number = float(value)
    else:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _read_untidy(text: str, mark: DecimalMark) -> float | str:
    if text.endswith('"') and (inner := _QUOTED_AGAIN(text)):
        return read_cell(inner[1], mark)
    if text.lower() in _MISSING:
        return math.nan
    digits = text
    if not text.isascii() and not re.search("[²³¹]", text):
        digits = unicodedata.normalize("NFKC", text).replace("−", "-")
    if negative := _ACCOUNTANTS_MINUS(digits):
        digits = f"-{negative[1] or negative[2]}"
    if grouped := _IS_GROUPED[mark](digits):
        digits = digits.replace(grouped[1], "")
    return read_cell(digits, mark) if _IS_PLAIN[mark](digits) else text


def is_number(text: str, mark: DecimalMark) -> bool:
    value = read_cell(text, mark)
    return isinstance(value, float) and not math.isnan(value)


def read_column(column: pa.ChunkedArray, mark: DecimalMark) -> Cells:
    """Apply ``read_cell`` to a column of Arrow strings, once for each distinct cell."""
    encoded = pc.dictionary_encode(column.combine_chunks().fill_null(""))
    distinct = pc.ascii_trim_whitespace(encoded.dictionary)
    plain = pc.match_substring_regex(distinct, f"^{_PLAIN[mark]}$")
    digits = pc.if_else(plain, distinct, "nan")
    if mark == ",":
        digits = pc.replace_substring(digits, ",", ".")
    numbers = np.array(digits.cast(pa.float64()))
    numbers[np.isinf(numbers)] = np.nan
    text = None
    others = np.flatnonzero(~plain.to_numpy(zero_copy_only=False))
    for index, cell in zip(others, distinct.take(others).to_pylist(), strict=True):
        if isinstance(value := read_cell(cell, mark), str):
            text = np.full(len(distinct), None) if text is None else text
            text[index] = value
        else:
            numbers[index] = value
    codes = encoded.indices.to_numpy()
    return Cells(numbers[codes], None if text is None else text[codes])

"""Line protocol parsed with array operations. Any line that is not regular is left to the exact parser."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pvassay._base import Floats, Ints, Mask
from pvassay.formats.cells import PLAIN_NUMBER
from pvassay.formats.line_syntax import Context, Points, parse_exactly, parse_value
from pvassay.formats.results import Texts
from pvassay.formats.stamps import LATEST_US

_Bytes = NDArray[np.uint8]

# The separators of a regular line are: FIELDS (EQUALS COMMA)* EQUALS [SPACE] NEWLINE.
_NEWLINE, _SPACE, _COMMA, _EQUALS, _FIELDS = b"\n ,=F"
_QUOTE, _BACKSLASH = b'"\\'
_MAY_FOLLOW = np.zeros((256, 256), np.bool_)
for _before, _after in (b"\nF", b"F=", b"=,", b"= ", b"=\n", b",=", b" \n"):
    _MAY_FOLLOW[_before, _after] = True


def parse_in_bulk(block: bytes, first_line: int, context: Context) -> list[Points]:
    """Parse whole lines, with the same result as ``parse_exactly``."""
    codes = np.frombuffer(block, np.uint8)
    at = _separators(block, codes)
    if at is None:
        return [parse_exactly(iter([(first_line, block.decode())]), context)]
    at, kinds = _without_tags(at, codes[at])
    newlines = np.flatnonzero(kinds == _NEWLINE)
    ends = at[newlines]
    starts = np.append(0, ends[:-1] + 1)
    regular = np.ones(len(ends), np.bool_)
    faults = np.flatnonzero(~_MAY_FOLLOW[np.append(np.uint8(_NEWLINE), kinds[:-1]), kinds])
    if faults.size:
        regular[np.searchsorted(newlines, faults)] = False
        keep = np.repeat(regular, np.diff(newlines, prepend=-1))
        at, kinds = at[keep], kinds[keep]
    parsed = []
    if regular.any():
        lines = np.flatnonzero(regular)
        points, good = _parse_regular(block, at, kinds, starts[lines], lines + first_line, context)
        regular[lines[~good]] = False
        parsed.append(points if good.all() else _only(points, good))
    if rest := np.flatnonzero(~regular & (ends > starts)).tolist():
        pieces = ((first_line + line, block[starts[line] : ends[line] + 1].decode()) for line in rest)
        parsed.append(parse_exactly(pieces, context))
    return parsed


def _separators(block: bytes, codes: _Bytes) -> Ints | None:
    """Return where the separators are, or None if a string may run over several lines."""
    found = codes == _EQUALS
    for separator in (_COMMA, _SPACE, _NEWLINE):
        found |= codes == separator
    at = np.flatnonzero(found)
    if b"\\" in block:
        at = at[(codes[at - 1] != _BACKSLASH) | (codes[at] == _NEWLINE)]
    if b'"' in block:
        quotes = np.flatnonzero(codes == _QUOTE)
        passed = np.searchsorted(at, quotes[codes[quotes - 1] != _BACKSLASH])
        inside = np.repeat(np.arange(len(passed) + 1) % 2 == 1, np.diff(passed, prepend=0, append=len(at)))
        if (codes[at[inside]] == _NEWLINE).any():
            return None
        at = at[~inside]
    return at


def _without_tags(at: Ints, kinds: _Bytes) -> tuple[Ints, _Bytes]:
    """Mark each line's first space as the start of its fields, and drop the separators before it."""
    breaks = np.flatnonzero(kinds <= _SPACE)
    is_newline = kinds[breaks] == _NEWLINE
    is_first = np.append(True, is_newline[:-1])
    kinds[breaks[is_first & ~is_newline]] = _FIELDS
    keep = np.repeat(~is_first, np.diff(breaks, prepend=-1))
    keep[breaks] = True
    return (at, kinds) if keep.all() else (at[keep], kinds[keep])


def _slices(block: bytes, starts: Ints, ends: Ints) -> pa.Array:
    """Return the strings between ascending, disjoint positions."""
    offsets = np.zeros(2 * len(starts) + 1, np.int32)
    offsets[1::2], offsets[2::2] = starts, ends
    with_gaps = pa.Array.from_buffers(
        pa.string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(block)]
    )
    return with_gaps.take(np.arange(1, len(offsets) - 1, 2, dtype=np.int32))


def _parse_regular(
    block: bytes, at: Ints, kinds: _Bytes, starts: Ints, lines: Ints, context: Context
) -> tuple[Points, Mask]:
    """Return the points, and which of them turned out to be well formed."""
    heads, newlines = np.flatnonzero(kinds == _FIELDS), np.flatnonzero(kinds == _NEWLINE)
    equals = np.flatnonzero(kinds == _EQUALS)
    owner = np.repeat(np.arange(len(heads)), (newlines - heads) // 2)

    series = pc.dictionary_encode(_slices(block, starts, at[heads]))
    numbered = [
        None if text[:1] in "#\t" or '"' in text else context.source_of(text)
        for text in series.dictionary.to_pylist()
    ]
    source = np.array([-1 if number is None else number for number in numbered])[series.indices.to_numpy()]

    signs = at[equals]
    names = pc.dictionary_encode(_slices(block, at[equals - 1] + 1, signs))
    keys = [context.key_of(text) if text and '"' not in text else -1 for text in names.dictionary.to_pylist()]
    key = np.array(keys)[names.indices.to_numpy()]

    number, text, valid = _values(block, signs + 1, at[equals + 1])
    time, good = _times(block, at[newlines - 1] + 1, at[newlines], kinds[newlines - 1] == _SPACE, context)
    good &= source >= 0
    good[owner[~valid | (key < 0)]] = False
    return Points(lines, source, time, owner, key, number, text), good


def _values(block: bytes, starts: Ints, ends: Ints) -> tuple[Floats, Texts | None, Mask]:
    codes = np.frombuffer(block, np.uint8)
    last = codes[ends - 1]
    numbers = np.full(len(starts), np.nan)
    done = (last >= ord("0")) & (last <= ord("9"))
    floats = _slices(block, starts[done], ends[done])
    try:
        numbers[done] = floats.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        plain = pc.match_substring_regex(floats, f"^{PLAIN_NUMBER}$")
        done[np.flatnonzero(done)] = plain.to_numpy(zero_copy_only=False)
        numbers[done] = floats.filter(plain).cast(pa.float64()).to_numpy()
    if (whole := np.flatnonzero((last == ord("i")) | (last == ord("u")))).size:
        negative = (codes[starts[whole]] == ord("-")) & (last[whole] == ord("i"))
        digits = _slices(block, starts[whole] + negative, ends[whole] - 1)
        plain = pc.ascii_is_decimal(digits)
        kept = plain.to_numpy(zero_copy_only=False)
        numbers[whole[kept]] = digits.filter(plain).cast(pa.float64()).to_numpy() * np.where(
            negative[kept], -1, 1
        )
        done[whole[kept]] = True
    numbers[np.isinf(numbers)] = np.nan
    text = None
    if (rest := np.flatnonzero(~done)).size:
        encoded = pc.dictionary_encode(_slices(block, starts[rest], ends[rest]))
        values, which = list(map(parse_value, encoded.dictionary.to_pylist())), encoded.indices.to_numpy()
        numbers[rest] = np.array([value if isinstance(value, float) else np.nan for value in values])[which]
        done[rest] = np.array([value is not None for value in values])[which]
        if any(isinstance(value, str) for value in values):
            text = np.full(len(starts), None)
            text[rest] = np.array([value if isinstance(value, str) else None for value in values], object)[
                which
            ]
    return numbers, text, done


def _times(block: bytes, starts: Ints, ends: Ints, given: Mask, context: Context) -> tuple[Ints, Mask]:
    time, good = np.full(len(starts), context.now_us), np.ones(len(starts), np.bool_)
    texts = _slices(block, starts[given], ends[given])
    length = (ends - starts)[given]
    fits = (length < 19) | ((length == 19) & (np.frombuffer(block, np.uint8)[starts[given]] < ord("9")))
    plain = pc.ascii_is_decimal(texts).to_numpy(zero_copy_only=False) & fits
    ticks = pc.if_else(plain, texts, "0").cast(pa.int64()).to_numpy()
    plain &= ticks < LATEST_US * 1000 // context.tick_ns
    time[given] = (
        ticks // 1000 if context.tick_ns == 1 else np.where(plain, ticks, 0) * (context.tick_ns // 1000)
    )
    good[given] = plain
    return time, good


def _only(points: Points, good: Mask) -> Points:
    fields = good[points.point]
    return Points(
        points.line[good],
        points.source[good],
        points.time[good],
        (np.cumsum(good) - 1)[points.point[fields]],
        points.key[fields],
        points.number[fields],
        None if points.text is None else points.text[fields],
    )

"""The cells that the compiled parser handed back: by Arrow where they are many and plain, else one by one."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.io.text.clock import Clock
from weldrel.io.text.numbers import is_missing, parse_number
from weldrel.io.text.positions import Notation
from weldrel.io.text.source import decode

_WORTH_ARROW = 2000


class BadCell(Exception):
    """A cell that is no number. The caller knows its line."""

    def __init__(self, index: int, cell: str) -> None:
        self.index = index
        self.cell = cell


def read_numbers(text: bytearray, spans: Integers, codec: str, decimal: str) -> Floats:
    if len(spans) >= _WORTH_ARROW:
        import pyarrow as pa
        import pyarrow.compute as pc

        with suppress(pa.ArrowInvalid):
            cells = _strings(text, spans)
            thousands = "," if decimal == "." else "."
            grouped = pc.match_substring(cells, thousands)
            if pc.any(grouped).as_py():
                sound = pc.match_substring_regex(
                    cells, rf"^[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?$"
                )
                if pc.any(pc.and_not(grouped, sound)).as_py():
                    raise pa.ArrowInvalid
                cells = pc.replace_substring(cells, thousands, "")
            return _floats(pc.replace_substring(cells, ",", ".") if decimal == "," else cells)
    return _one_by_one(text, spans, codec, lambda cell: parse_number(cell, decimal))


def read_stamps(text: bytearray, spans: Integers, codec: str, clock: Clock) -> Floats:
    if len(spans) >= _WORTH_ARROW:
        import pyarrow as pa
        import pyarrow.compute as pc

        # Up to the last colon a stamp changes once a minute, so only its seconds need parsing in every row.
        with suppress(pa.ArrowInvalid):
            parts = pc.split_pattern(_strings(text, spans), ":", max_splits=1, reverse=True)
            if pc.min(pc.list_value_length(parts)).as_py() == 2:
                minutes = pc.dictionary_encode(pc.list_element(parts, 0))
                names = minutes.dictionary.to_pylist()
                starts = [clock.seconds(f"{minute}:00") for minute in names]
                if None not in starts and clock.seconds(f"{names[0]}:01") == (starts[0] or 0) + 1:
                    seconds = _floats(pc.replace_substring(pc.utf8_rtrim(pc.list_element(parts, 1), "Z"), ",", "."))
                    return np.array(starts)[np.from_dlpack(minutes.indices).astype(int)] + seconds
    return _one_by_one(text, spans, codec, lambda cell: np.nan if is_missing(cell) else clock.seconds(cell))


def read_positions(text: bytearray, spans: Integers, codec: str, notation: Notation, decimal: str) -> Floats:
    return _one_by_one(text, spans, codec, lambda cell: notation.read(cell, decimal))


def _strings(text: bytearray, spans: Integers) -> Any:
    """The spans as an Arrow array. They are every other string of one that lies over the text as it is."""
    import pyarrow as pa

    offsets = np.ascontiguousarray(spans).ravel()
    both = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(text)])
    even = pa.Array.from_buffers(pa.int64(), len(spans), [None, pa.py_buffer(np.arange(0, len(offsets), 2))])
    return both.take(even).cast(pa.large_string())


def _floats(cells: Any) -> Floats:
    return np.asarray(np.from_dlpack(cells.cast("float64")), np.float64)


def _one_by_one(text: bytearray, spans: Integers, codec: str, parse: Callable[[str], float | None]) -> Floats:
    known: dict[bytes, float] = {}
    values = np.empty(len(spans))
    for index, (begin, end) in enumerate(spans.tolist()):
        cell = bytes(text[begin:end])
        if cell not in known:
            value = parse(decode(cell, codec))
            if value is None:
                raise BadCell(index, decode(cell, codec))
            known[cell] = value
        values[index] = known[cell]
    return values

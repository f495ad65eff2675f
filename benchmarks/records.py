"""Synthetic records of any size, as loggers write or export them."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.counter import bogie_signal
from weldrel.base.arrays import Floats

_BLOCK_ROWS = 500_000
# What one count of a 16-bit logger stands for, in km/h and in MPa.
_QUANTUM = 0.01
Blocks = Iterator[dict[str, Floats]]


@cache
def _signal() -> Floats:
    """In MPa. It ends where it begins, so that it can be repeated."""
    signal = 0.206 * bogie_signal(4 * _BLOCK_ROWS)
    return signal - np.linspace(signal[0], signal[-1], len(signal))


def _blocks(rows: int, gauges: int, seed: int, rate_hz: float, first_row: int) -> Blocks:
    offsets = np.random.default_rng(seed).integers(0, len(_signal()), gauges)
    for start in range(first_row, first_row + rows, _BLOCK_ROWS):
        size = min(_BLOCK_ROWS, first_row + rows - start)
        time = np.arange(start, start + size) / rate_hz
        columns = {"t": time, "v": np.round(80 + 20 * np.sin(time / 100), 1)}
        severity = 2 + np.sin(time / 777)
        for number, offset in enumerate(offsets + start):
            columns[f"SG{number}"] = np.round(
                _signal().take(offset % len(_signal()) + np.arange(size), mode="wrap") * severity, 2
            )
        yield columns


def _counts(values: Floats) -> np.ndarray:
    return np.round(values / _QUANTUM).astype(np.int16)


def _write_tdms(path: Path, blocks: Blocks, rate_hz: float) -> None:
    from nptdms import ChannelObject, TdmsWriter

    scale = {"Scale_Type": "Linear", "Linear_Slope": _QUANTUM, "Linear_Y_Intercept": 0.0}
    properties = {f"NI_Scale[0]_{key}": value for key, value in scale.items()} | {"wf_increment": 1 / rate_hz}
    with TdmsWriter(path) as file:
        for block in blocks:
            del block["t"]
            file.write_segment([ChannelObject("run", name, _counts(block[name]), properties) for name in block])


def _write_mdf(path: Path, blocks: Blocks, day: int) -> None:
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        for block in blocks:
            time = block.pop("t")
            if file.groups:
                file.extend(0, [(time, None), *((_counts(values), None) for values in block.values())])
            else:
                file.append(
                    [Signal(_counts(block[n]), time, name=n, conversion={"a": _QUANTUM, "b": 0}) for n in block]
                )
        file.header.start_time = datetime(2026, 4, 1, tzinfo=UTC) + timedelta(day)
        file.save(path)


def write_record(path: Path, rows: int, gauges: int, seed: int, rate_hz: float = 1000, first_row: int = 0) -> None:
    """Time, speed, and gauges in MPa: with two decimals in CSV and Parquet, as scaled int16 in TDMS and MDF."""
    path.parent.mkdir(parents=True, exist_ok=True)
    blocks = _blocks(rows, gauges, seed, rate_hz, first_row)
    if path.suffix == ".tdms":
        _write_tdms(path, blocks, rate_hz)
    elif path.suffix == ".mf4":
        _write_mdf(path, blocks, seed)
    elif path.suffix == ".csv":
        with path.open("wb") as file:
            for block in blocks:
                polars.DataFrame(block).write_csv(file, include_header=not file.tell())
    else:
        schema = pa.schema([(name, pa.float64()) for name in ("t", "v", *(f"SG{n}" for n in range(gauges)))])
        with pq.ParquetWriter(path, schema) as writer:
            for block in blocks:
                writer.write_table(pa.table(block, schema=schema))

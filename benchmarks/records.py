"""Synthetic records of any size, as loggers write or export them."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.counter import bogie_signal
from weldrel.base.arrays import Floats

_BLOCK_ROWS = 500_000
# What one count of a 16-bit logger stands for, in km/h and in MPa.
_QUANTUM = 0.01
_signal = cache(lambda: 0.206 * bogie_signal(4 * _BLOCK_ROWS))
Blocks = Iterator[dict[str, Floats]]


def _blocks(rows: int, gauges: int, seed: int, rate_hz: float, first_row: int) -> Blocks:
    rng = np.random.default_rng(seed)
    for start in range(first_row, first_row + rows, _BLOCK_ROWS):
        size = min(_BLOCK_ROWS, first_row + rows - start)
        time = np.arange(start, start + size) / rate_hz
        columns = {"t": time, "v": np.round(80 + 20 * np.sin(time / 100), 1)}
        for number, offset in enumerate(rng.integers(0, 3 * _BLOCK_ROWS, gauges)):
            columns[f"SG{number}"] = np.round(_signal()[offset : offset + size] * rng.uniform(1, 3), 2)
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


def _write_mdf(path: Path, blocks: Blocks) -> None:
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
        file.save(path)


def write_record(path: Path, rows: int, gauges: int, seed: int, rate_hz: float = 1000, first_row: int = 0) -> None:
    """Time, speed, and gauges in MPa: with two decimals in CSV and Parquet, as scaled int16 in TDMS and MDF."""
    path.parent.mkdir(parents=True, exist_ok=True)
    blocks = _blocks(rows, gauges, seed, rate_hz, first_row)
    if path.suffix == ".tdms":
        _write_tdms(path, blocks, rate_hz)
    elif path.suffix == ".mf4":
        _write_mdf(path, blocks)
    else:
        schema = pa.schema([(name, pa.float64()) for name in ("t", "v", *(f"SG{n}" for n in range(gauges)))])
        with (pyarrow.csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter)(path, schema) as writer:
            for block in blocks:
                writer.write_table(pa.table(block, schema=schema))

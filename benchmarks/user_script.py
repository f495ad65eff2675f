"""The fastest script that we could write from public libraries: from files to damage per kilometre, as a CSV.

`user_script.py FOLDER` reads with polars, npTDMS or asammdf and counts with pyLife, in two processes.
`user_script.py FOLDER pandas` is the usual script: pandas and pyLife in one. Neither checks or hashes anything.
"""

import csv
import os
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from pylife.stress.rainflow import FourPointDetector, FullRecorder

WITH_PANDAS = sys.argv[2:] == ["pandas"]
os.environ["POLARS_MAX_THREADS"] = "1"


def channels_of(path):
    """Time, speed, and then the gauges."""
    if path.suffix == ".tdms":
        from nptdms import TdmsFile

        channels = TdmsFile.read(path)["run"].channels()
        yield np.arange(2) * channels[0].properties["wf_increment"]
        yield from (channel.read_data() for channel in channels)
    elif path.suffix == ".mf4":
        from asammdf import MDF

        file = MDF(path)
        signals = file.select([channel.name for channel in file.groups[0].channels[1:]], copy_master=False, raw=True)
        yield signals[0].timestamps
        yield from (signal.conversion.convert(signal.samples) for signal in signals)
    else:
        library, options = __import__("pandas" if WITH_PANDAS else "polars"), {}
        if path.suffix == ".csv" and not WITH_PANDAS:
            with path.open() as file:
                options["schema"] = dict.fromkeys(next(csv.reader(file)), library.Float64)
        frame = library.read_csv(path, **options) if path.suffix == ".csv" else library.read_parquet(path)
        yield from (frame[name].to_numpy() for name in frame.columns)


def rows_of(path):
    channels, rows = channels_of(path), []
    time = next(channels)
    km = (np.cumsum(next(channels)) * (time[1] - time[0]) / 3600).astype(int)
    for gauge, stress in enumerate(channels):
        detector = FourPointDetector(recorder=FullRecorder()).process(stress)
        cycles = detector.recorder
        ranges = np.abs(cycles.values_from - cycles.values_to)
        sums = np.bincount(km[cycles.index_to.astype(int)], ranges * ranges * ranges)
        sums[-1] += 0.5 * np.sum(np.abs(np.diff(detector.residuals)) ** 3)
        rows += [(path.name, gauge, segment, value) for segment, value in enumerate(sums.tolist())]
    return rows


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).iterdir())
    results = map(rows_of, paths) if WITH_PANDAS else Pool(2).map(rows_of, paths)
    with open("by_script.csv", "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["record", "joint", "segment", "power_sum"])
        for rows in results:
            writer.writerows(rows)

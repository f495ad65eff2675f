"""What a user would write: pandas and pyLife, from files to damage per kilometre. Prints nothing; writes a CSV."""

import sys

import numpy as np
import pandas as pd
from pylife.stress.rainflow import FourPointDetector, FullRecorder

rows = []
for path in sys.argv[1:]:
    record = pd.read_csv(path) if path.endswith(".csv") else pd.read_parquet(path)
    km = (np.cumsum(record["v"].to_numpy()) * (record["t"].iloc[1] - record["t"].iloc[0]) / 3600).astype(int)
    for gauge in record.columns[2:]:
        detector = FourPointDetector(recorder=FullRecorder()).process(record[gauge].to_numpy())
        cycles = detector.recorder
        ranges = np.abs(cycles.values_from - cycles.values_to)
        sums = np.bincount(km[cycles.index_to.astype(int)], ranges * ranges * ranges)
        sums[-1] += 0.5 * np.sum(np.abs(np.diff(detector.residuals)) ** 3)
        rows += [(path, gauge, segment, value) for segment, value in enumerate(sums)]
pd.DataFrame(rows, columns=["record", "joint", "segment", "power_sum"]).to_csv("by_script.csv")

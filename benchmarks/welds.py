"""The strength's bound on published series of weld tests: how often do a series' other specimens fall below it?"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import nct, norm

from benchmarks.measure import print_table

_CONFIDENCE = 0.875
# A bound is worked out from this many of a series' specimens, for this many random choices of them.
_TAKEN = 12
_ROUNDS = 200


def main() -> None:
    public = os.environ.get("WELDREL_PUBLIC_DATA")
    if not public:
        print("The weld tests are left out: WELDREL_PUBLIC_DATA is not set.")
        return
    tests = pd.read_csv(Path(public) / "welds/as-welded-steel.csv").query("runout == 0 and cycles < 5e6")
    series = [np.log(own["cycles"] * own["stress_range"] ** 3.0).to_numpy() for _, own in tests.groupby("series")]
    scatter = np.quantile([logs.std(ddof=1) for logs in series], [0.05, 0.5, 0.95])
    print(f"\nsd_log at slope 3 in {len(series)} series: 5%, median and 95% are {scatter.round(2)}")
    rng = np.random.default_rng(1)
    long = [logs for logs in series if len(logs) > _TAKEN]
    rows = []
    for target in (0.1, 0.01, 0.001):
        # The combined bound with the load known, as tests/reliability/test_combined.py shows.
        factor = nct.ppf(_CONFIDENCE, _TAKEN - 1, norm.isf(target) * np.sqrt(_TAKEN)) / np.sqrt(_TAKEN)
        below = []
        for logs in long:
            taken, others = np.split(rng.permuted(np.tile(logs, (_ROUNDS, 1)), axis=1), [_TAKEN], axis=1)
            below.append(np.mean(others < (taken.mean(axis=1) - factor * taken.std(axis=1, ddof=1))[:, None]))
        rows.append([f"{target:g}", f"{np.mean(below):.2%}", f"{np.count_nonzero(below)} of {len(long)}"])
    print_table("Other specimens below the bound from 12", ["Target", "Below the bound", "Series with any"], rows)

"""`weldrel cycles` against the `rainflow` package."""

import numpy as np
import pandas as pd
import pytest
import rainflow

from tests.studies import record
from weldrel import InputError
from weldrel.cli.cycles import list_cycles
from weldrel.cli.samples import Selection
from weldrel.stress.cycles import CycleLister

COLUMNS = ["range_mpa", "mean_mpa", "count"]


def by_package(samples):
    return np.array(list(rainflow.extract_cycles(np.asarray(samples))))


@pytest.fixture
def samples(study):
    """One trip in three files."""
    whole = record(km=4)
    for number, rows in enumerate((slice(3001), slice(3001, 7000), slice(7000, None))):
        study.put(f"data/runs/{number}.csv", whole[rows])
    study.joint["factor"] = -2
    return -2 * whole.SG01.to_numpy()


def listed(study, name="out.csv", record=None, km=None, matrix=False, class_mpa=None):
    study.compute("segments")
    list_cycles(study.root, Selection("bracket", None, None, record, km), path := study.root / name, class_mpa, matrix)
    return {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".xlsx": pd.read_excel}[path.suffix](path)


@pytest.mark.parametrize("size", [1, 7, 500])
def test_ties_and_plateaus_at_any_chunk_size(size):
    samples, lister = np.random.default_rng(size).integers(0, 5, 500).astype(float), CycleLister(1)
    parts = [lister.feed(samples[start : start + size, None]) for start in range(0, 500, size)]
    count, first, second = np.concatenate([*parts, lister.finish()]).T
    assert np.array_equal(
        np.column_stack([abs(first - second), (first + second) / 2, count]), by_package(samples)[:, :3]
    )


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx"])
def test_cycles_and_means_are_joined_over_the_files_of_a_trip(study, samples, name):
    cycles, expected = listed(study, name), by_package(samples)
    assert cycles[COLUMNS].to_numpy() == pytest.approx(expected[:, :3])
    # On a plateau the package takes the last sample, and we the first.
    assert cycles.time_s.to_numpy() == pytest.approx(expected[:, 3] / 50, abs=0.041)
    assert cycles.km.to_numpy() == pytest.approx(cycles.time_s / 50, abs=1e-3)


def test_a_file_or_a_stretch_is_counted_by_itself(study, samples):
    assert listed(study, record="1.csv")[COLUMNS].to_numpy() == pytest.approx(by_package(samples[3001:7000])[:, :3])
    within = listed(study, km=(1.0002, 2.0002))
    assert within[COLUMNS].to_numpy() == pytest.approx(by_package(samples[2501:5001])[:, :3])
    with pytest.raises(InputError, match="no trip of coast"):
        listed(study, "none.csv", km=(50, 60))
    assert not (study.root / "none.csv").exists()


@pytest.mark.parametrize(
    "settings",
    [
        {"restore_peaks": True, "lowpass_hz": 8, "despike_mpa": 3},
        {"remove_zero_steps": True, "exclude_km": [{"trip": "0.csv", "start_km": 1.5, "end_km": 1.8}]},
    ],
)
def test_the_cycles_do_the_damage_that_was_assessed(study, samples, settings):
    study.route.update(settings)
    study.config["reliability"] = {"segment_km": 0.5}
    last = pd.read_csv(study.root / "data/runs/2.csv")
    study.put("data/runs/2.csv", last.assign(SG01=last.SG01 + 60))
    cycles = listed(study)
    assert (cycles["count"] * cycles.range_mpa**3).sum() == pytest.approx(study.total())
    assert cycles.end_time_s.max() == pytest.approx(199.98)


def test_the_matrix_holds_every_cycle_in_its_class(study, samples):
    matrix = listed(study, matrix=True, class_mpa=4).set_index("range_mpa")
    ranges, means, counts = by_package(samples)[:, :3].T
    expected = pd.crosstab(ranges // 4 * 4 + 2, means // 4 * 4 + 2, counts, aggfunc="sum").fillna(0)
    assert np.array_equal(matrix.rename(columns=float).loc[expected.index, expected.columns], expected)
    assert "cycles" in study.cli("cycles", "bracket", "--matrix", "-o", study.root / "usual.csv")
    assert pd.read_csv(study.root / "usual.csv", index_col=0).to_numpy().sum() == counts.sum()

"""`verify --rerun` tells rounding from damage."""

import platform
import re
import shutil
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from studies import existing

from weldrel.store.archive.log import Archive
from weldrel.tables.agreement import deviations
from weldrel.tables.registry import TABLES
from weldrel.tables.row import columns_of
from weldrel.workflow.pipeline import read_result


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 code paths")
def test_another_processor_is_not_accused(example, generic_processor, tmp_path):
    fitted = existing(shutil.copytree(example.root, tmp_path / "fitted"))
    settings = ("strengths.fillet.slope=fit", "reliability.method=monte_carlo")
    fitted.cli("run", *(word for setting in settings for word in ("--set", setting)))
    other = generic_processor | {"OPENBLAS_CORETYPE": "Nehalem", "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA"}
    other["NPY_DISABLE_CPU_FEATURES"] = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", ()))
    assert "tables are the same" in fitted.cli("verify", "--rerun", env=other)


@pytest.mark.slow
def test_one_percent_in_any_column_is_beyond_its_tolerance(example):
    changed = 0
    for name, kind in TABLES.items():
        table = read_result(example.root, name)
        for column in columns_of(kind):
            if column.type == "double" and np.nan_to_num(values := table[column.name].to_numpy()).any():
                values = values.copy()
                row = np.argmax(
                    np.abs(np.nan_to_num(values, posinf=0)) * (table["settled"] if column.within.only_if else 1)
                )
                values[row] *= 1.01
                place = table.column_names.index(column.name)
                altered = table.set_column(place, column.name, pa.array(values, from_pandas=True))
                # A column with NaN does not equal itself, and is listed with no excess.
                (found,) = (each for each in deviations(kind, table, altered) if each.excess)
                assert (found.row, found.excess > 10) == (row, True), (name, column.name)
                changed += 1
    assert changed > 150


def test_the_smallest_probability_is_held_too(example):
    kind, table = TABLES["assessments"], read_result(example.root, "assessments")
    for column in (column.name for column in columns_of(kind) if column.name.startswith("failure_probability")):
        place = table.column_names.index(column)
        old, new = (table.set_column(place, column, pa.repeat(value, len(table))) for value in (1e-12, 1.01e-12))
        assert next(deviations(kind, old, new)).excess > 1


def forged(study, factor, **software):
    archive, path = Archive(study.root), study.root / "results/assessments.parquet"
    table = study.table("assessments")
    table.assign(safe_allowable_km=table["safe_allowable_km"] * factor).to_parquet(path)
    first = archive.runs()[0].manifest
    results = first.results | {"results/assessments.parquet": archive.objects.put_bytes(path.read_bytes())}
    archive.append(replace(first, run=2, results=results, software=first.software | software).to_bytes())
    return study


@pytest.mark.slow
def test_rounding_is_named(finished):
    assert "within rounding" in forged(finished, 1 + 1e-8).cli("verify", "--rerun")


@pytest.mark.slow
def test_with_the_same_numerics_a_difference_is_damage(finished):
    output = forged(finished, 1.01, python="3.11.0").cli("verify", "--rerun", code=1)
    assert "assessments.parquet: computed again, it does not come out the same: safe_allowable_km in row 1" in output


@pytest.mark.slow
def test_another_release_is_no_damage_and_says_what_moved(finished):
    output = forged(finished, 2, **{"weldrel source": "0" * 16}).cli("verify", "--rerun")
    assert "Damage" not in output
    assert re.search(r"move:\n  life, bracket: allowable [\d,]+ → [\d,]+ km", output)

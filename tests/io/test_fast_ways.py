"""Each short cut in reading and watching gives what the long way gives."""

import numpy as np
import pytest
from asammdf import MDF, Signal

from weldrel.io.loggers import text as text_record
from weldrel.io.loggers.formats import open_record
from weldrel.io.loggers.mdf import PlainGroup
from weldrel.io.options import Options
from weldrel.io.stretches import Stretch
from weldrel.io.text import bulk
from weldrel.io.text.layout import sniff_layout
from weldrel.io.text.source import source_of
from weldrel.measurement import gauges as noted
from weldrel.measurement.gauge_monitor import GaugeMonitor
from weldrel.measurement.steps import PIECES, Cuts


def rows_of(line, count=500):
    return "".join(line.format(n=n, t=n / 100) + "\n" for n in range(count))


@pytest.mark.parametrize(
    ("head", "first", "second", "is_taken_over"),
    [
        ("t,v,g\n", "{t:.2f},72,{n}.5", "{t:.2f},80.5,-{n}", True),
        ("t;v;g\ns;km/h;MPa\n", "{n}0;72,5;1", "{n}0;3,25;2", True),
        ("t;v;g\n", "{n}0;72,5;1", "{n}0;72.5;1", False),
        ("t,v,g\n", "{t:.2f},72,1", "12:00:{t:05.2f},72,1", False),
        ("t,v,g\n", "{t:.2f},72,1", "{t:.2f},12k{n:03},1", False),
        ("t,v,g\nNO.,x,MPa\n", "{n},{n},1.5", "{t:.2f},72,1.5", False),
        ("Sample rate,100 Hz\nSample rate,50 Hz\nt [s],v,g\n", "{t:.2f},72,1", "{t:.2f}5,72,1", False),
    ],
)
def test_a_neighbours_layout_is_the_one_that_sniffing_finds(tmp_path, monkeypatch, head, first, second, is_taken_over):
    sniffed = []
    monkeypatch.setattr(text_record, "_latest", [])
    monkeypatch.setattr(text_record, "sniff_layout", lambda *given: sniffed.append(1) or sniff_layout(*given))
    for name, line in (("a.csv", first), ("b.csv", second)):
        (tmp_path / name).write_bytes((head + rows_of(line)).encode())
        source = source_of(tmp_path / name, None)
        assert text_record.layout_of(source, Options()) == sniff_layout(source, Options())
    assert len(sniffed) == 2 - is_taken_over


def test_bookmarks_hold_among_comments_and_odd_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(bulk, "_BOOKMARK_BYTES", 400)
    lines = [f"{n / 100:.2f},{n}\r\n" for n in range(3000)]
    lines[700], lines[1500] = "# a remark\r\n\r\n" + lines[700], '"15.00","1500"\r\n'
    (path := tmp_path / "run.csv").write_bytes(("t,g\r\n" + "".join(lines)).encode())
    with open_record(path) as record:
        list(record.chunks([1]))
        wanted = [Stretch((1,), start, start + 9) for start in range(0, 2990, 13)]
        fetched = dict(record.stretches(wanted, record.bookmarks))
    assert len(record.bookmarks) > 50
    assert all(fetched[each][0].tolist() == list(range(each.start, each.end)) for each in wanted)


@pytest.mark.parametrize("compression", [0, 2])
def test_plain_mdf_rows_are_the_librarys(tmp_path, compression):
    rng, time = np.random.default_rng(0), np.arange(30_000) / 100
    kinds = {"i1": None, "u2": {"a": 0.3, "b": -7}, "i4": {"a": 1e-3, "b": 0}, "f4": None, "f8": {"a": 2, "b": 1}}
    with MDF(version="4.10") as file:
        file.configure(write_fragment_size=100_000)
        values = {kind: (100 * rng.random(len(time))).astype(kind) for kind in kinds}
        file.append([Signal(values[kind], time, name=kind, conversion=scale) for kind, scale in kinds.items()])
        file.save(path := tmp_path / "run.mf4", compression=compression)
    with MDF(path) as file, path.open("rb") as stream, open_record(path) as record:
        assert len(PlainGroup(file.groups[0], stream).columns) == (0 if compression else 6)
        expected = [time, *(file.get(kind).samples for kind in kinds)]
        assert np.array_equal(record.read_together(range(6), 11, 29_000), np.array(expected)[:, 11:29_011])


@pytest.mark.parametrize("rows", [5, 37, 5000])
def test_a_gauges_statistics_by_brute_force(rows):
    rng, monitor = np.random.default_rng(rows), GaugeMonitor()
    samples, cuts = np.round(rng.standard_normal(5000), 1), np.sort(rng.choice(np.arange(1, 5000), 40, replace=False))
    samples[[1000, 1001, 3333]] = np.nan, np.inf, np.nan
    for start in range(0, 5000, rows):
        chunk, steps = samples[start : start + rows], cuts[cuts // rows == start // rows] - start
        monitor.watch(chunk, Cuts(np.repeat(steps, PIECES), len(chunk), first_piece=0))
    found, starts = monitor.finish(), np.append(0, cuts)
    known = np.where(np.isfinite(samples), samples, np.nan)
    leaving = np.diff(known, prepend=np.nan)
    arriving = np.append(np.nan, leaving[:-1])
    spikes = np.where(arriving * leaving < 0, np.minimum(abs(arriving), abs(leaving)), 0)
    reductions = (np.fmin, known), (np.fmax, known), (np.fmax, spikes), (np.add, np.isnan(known).astype(float))
    assert np.array_equal(found.steps.T[:4], [reduce.reduceat(values, starts) for reduce, values in reductions])
    assert found.steps[:, noted.HIGH_EDGE].max() == samples[[999, 3332, 3334]].max()
    bends = leaving - arriving
    totals = [0.1, np.sum(leaving == 0), np.sum(leaving[np.isfinite(bends)] ** 2), np.nansum(bends**2)]
    assert found.totals[[noted.QUANTUM, noted.REPEATS, noted.SLOPES, noted.BENDS]] == pytest.approx(totals)

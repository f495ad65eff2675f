import numpy as np
import pytest
import rainflow
import studies
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from studies import power_sum

import weldrel
from weldrel.stress import residue
from weldrel.stress.rainflow import Counter


def signals(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 6000))
    yield rng.standard_normal(size)
    yield rng.integers(-3, 4, size).astype(float)
    yield np.repeat(np.round(np.cumsum(rng.standard_normal(size))), rng.integers(1, 5, size))
    yield np.round(20 * np.sin(np.arange(size) * rng.uniform(0.05, 3)))


def fed(signal, chunk, cuts=(), slope=3.0):
    counter, cuts = Counter(slope), np.array(cuts, np.int64)
    for start in range(0, len(signal), chunk):
        counter.feed(signal[start : start + chunk], cuts[(cuts >= start) & (cuts < start + chunk)] - start)
    return counter.finish()


def test_the_astm_example():
    counted = weldrel.count([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    assert counted.range_mpa == pytest.approx([3, 4, 6, 8, 9])
    assert list(counted.cycles) == [0.5, 1.5, 0.5, 1, 0.5]


@pytest.mark.parametrize("periods", [2, 5000])
def test_a_cosine_loses_no_cycle(periods):
    counted = weldrel.count(np.append(np.tile([1, 0, -1, 0], periods), 1))
    assert (counted.cycles.sum(), counted.power_sum) == (periods, 8 * periods)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("slope", [3, 4.3, 9])
def test_agrees_with_the_rainflow_package_at_any_chunk_size(seed, slope):
    for signal in signals(seed):
        sums = {fed(signal, chunk, slope=slope).power_sum for chunk in (1 + seed, 63, 1000, len(signal))}
        assert len(sums) == 1
        assert sums.pop() == pytest.approx(power_sum(signal, slope), rel=1e-9)


def test_agrees_with_pylife():
    signal = np.random.default_rng(1).standard_normal(300_000)
    detector = FourPointDetector(recorder=LoopValueRecorder()).process(signal)
    closed = np.abs(detector.recorder.values_from - detector.recorder.values_to) ** 3
    expected = closed.sum() + np.sum(np.abs(np.diff(detector.residuals)) ** 3) / 2
    assert weldrel.count(signal).power_sum == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_steps_are_the_increments_of_the_record_cut_there(seed):
    for signal in signals(seed):
        cuts = np.sort(np.random.default_rng(seed).integers(1, len(signal), 7))
        totals = [power_sum(signal[:end]) for end in (*cuts, len(signal))]
        assert np.cumsum(fed(signal, 97, cuts).step_sums) == pytest.approx(totals, rel=1e-9)


def test_one_more_sample_never_lowers_the_damage():
    for signal in signals(3):
        assert fed(signal, 500, range(1, len(signal))).step_sums.min() >= 0


def test_tiny_differences_still_turn():
    signal = np.random.default_rng(2).standard_normal(500)
    assert weldrel.count(signal * 1e-170, slope=1).power_sum * 1e170 == pytest.approx(power_sum(signal, 1))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_ring_down_or_a_growing_oscillation_is_all_residue(direction):
    signal = (np.arange(400_000, 0, -1.0) * np.resize([1, -1], 400_000))[::direction]
    expected = np.sum(np.abs(np.diff(signal)) ** 3) / 2
    assert fed(signal.copy(), 7001, range(50, 400_000, 50)).power_sum == pytest.approx(expected, rel=1e-9)


def test_a_long_residue_may_collapse_at_once():
    signal = np.append(np.arange(20_000, 0, -1.0) * np.resize([1, -1], 20_000), [1e5, -1e5])
    assert weldrel.count(signal).power_sum == pytest.approx(power_sum(signal), rel=1e-9)


def test_the_spectrum_keeps_the_cycles_and_the_damage():
    signal = 30 * np.random.default_rng(4).standard_normal(5000)
    counted = weldrel.count(signal, slope=5)
    assert counted.cycles.sum() == sum(count for _, count in rainflow.count_cycles(signal))
    assert np.sum(counted.cycles * counted.range_mpa**5) == pytest.approx(counted.power_sum, rel=1e-12)


def test_a_quiet_step_after_a_severe_one_keeps_its_digits():
    signal = np.array([0, 900, -900, 0.0, *[0.01, 0.0] * 2000])
    assert fed(signal, 512, [1004, 2004], slope=9).step_sums[1] / 0.01**9 == pytest.approx(500, rel=1e-9)


def test_narrow_types_neither_overflow_nor_lose_cycles():
    assert weldrel.count(np.array([-32768, 32767, -32768], np.int16)).power_sum == 65535**3
    signal = np.array([0, 4096, *[0, 1] * 100_000], np.float32)
    assert weldrel.count(signal).power_sum == pytest.approx(4096**3 + 99_999.5, abs=1e-3)


@pytest.mark.parametrize("signal", [[1, np.nan, 2], [*range(100), np.inf], [[1, 2], [3, 4]], ["1", "2"]])
def test_what_is_no_signal_is_refused(signal):
    with pytest.raises(weldrel.InputError):
        weldrel.count(signal)


def test_the_count_without_the_compiler_agrees_with_the_rainflow_package():
    rng = np.random.default_rng(1)
    for size in (2, 3, 5, 40, 3000):
        for signal in (rng.standard_normal(size), rng.integers(0, 4, size) * 1.0, rng.standard_normal(size).cumsum()):
            assert residue.power_sum(signal, 3) == pytest.approx(studies.power_sum(signal), rel=1e-12)

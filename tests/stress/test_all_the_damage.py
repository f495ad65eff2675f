"""Missed peaks, a rosette's other stresses, and damage by frequency, each against brute force."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import fft, signal, stats

from tests.studies import CURVE_CONSTANT, power_sum
from weldrel import InputError
from weldrel.cli.fleet import print_fleet
from weldrel.stress.counting import RecordCounter
from weldrel.stress.interpolation import find_upsampling, restored
from weldrel.stress.rainflow import Counter, count
from weldrel.stress.repairs import Repairer, Repairs
from weldrel.tables.table import Tables

CLASS_90 = {"detail": {"code": "IIW", "class": 90, "sd_log": 0.46}}
CLASS_80 = {"detail": {"code": "IIW", "class": 80, "sd_log": 0.46}}
# The Miner sum on a code's curve at which one joint in a thousand has failed.
ALLOWED = np.exp(0.46 * (stats.norm.ppf(0.95) - stats.norm.ppf(0.999)))


def noise(rows, band, rate_hz, seed=0):
    white = np.random.default_rng(seed).standard_normal(rows)
    values = signal.sosfilt(signal.butter(4, band, "band", fs=rate_hz, output="sos"), white)
    return values / values.std()


def put(study, rate_hz, kmh=72.0, files=1, **gauges):
    frame = pd.DataFrame(gauges).assign(v=kmh).assign(t=lambda rows: np.arange(len(rows)) / rate_hz)
    (study.root / "data/runs").mkdir(parents=True, exist_ok=True)
    for number, rows in enumerate(np.array_split(np.arange(len(frame)), files)):
        frame.iloc[rows].to_parquet(study.root / f"data/runs/{number:03}.parquet")


def each_a_joint(study, *channels):
    study.config["joints"] = {name: {"channel": name, "unit": "raw", "strength": "weld"} for name in channels}


def plan(study, **km):
    study.config["assessments"] = {name: {"service": [{"route": "coast", "km": own}]} for name, own in km.items()}


def verdicts(study):
    return study.compute().table("assessments").set_index("assessment")


@pytest.mark.parametrize("share_of_rate", [0.1, 0.25, 0.39])
def test_restored_damage_is_that_of_a_ten_times_faster_logger_across_files(study, share_of_rate):
    fast = 5 * noise(200_000, (100 * share_of_rate - 1, 100 * share_of_rate + 1), 1000)
    put(study, 100, files=40, SG01=fast[::10])
    study.route["restore_peaks"] = True
    assert study.total() == pytest.approx(power_sum(fast), rel=0.02)
    assert study.row("trips").damage_unrepaired * CURVE_CONSTANT == pytest.approx(power_sum(fast[::10]))


@pytest.mark.parametrize("rows", [1, 5, 9000])
def test_restoring_does_not_depend_on_the_chunks(rows):
    samples, cuts = np.random.default_rng(0).standard_normal(rows), np.array([0, rows // 3, rows // 3, rows - 1, rows])

    def step_sums(size):
        repairer, counter = Repairer(Repairs(restore_peaks=True), None, 1.0), Counter(3)
        for start in range(0, rows + 1, size):
            for part in repairer.feed(samples[start : start + size], cuts[cuts // size == start // size] - start):
                counter.feed(*part)
        for part in repairer.flush():
            counter.feed(*part)
        return counter.finish().step_sums.tolist()

    assert step_sums(7) == step_sums(4096) == step_sums(10_000)
    assert len(step_sums(7)) == len(cuts) + 1
    assert np.array_equal(Repairer(Repairs(restore_peaks=True), None, 1.0).whole(samples)[::16], samples)


def test_missed_peaks_are_in_the_one_answer(study):
    fast = 3 * noise(1_000_000, (36, 40), 1000) + noise(1_000_000, (0.5, 3), 1000)
    put(study, 100, SG01=fast[::10])
    life = ALLOWED * 2e6 * 90**3 / count(fast).power_sum * 20
    study.config["strengths"]["weld"] = CLASS_90
    plan(study, beyond=1.02 * life, within=0.5 * life, far=None)
    study.put("data/fleet.csv", f"frame,route,km\nold,coast,{1.02 * life:.0f}\nnew,coast,{0.5 * life:.0f}\n")
    study.config["fleet"] = "data/fleet.csv"
    rows = verdicts(study)
    assert study.row("missed_peaks").loss == pytest.approx(
        1 - count(fast[::10]).power_sum / count(fast).power_sum, abs=0.02
    )
    assert rows.reason_code.to_dict() == {"beyond": "exceeds", "within": "within", "far": "open"}
    assert 0.85 * life < rows.safe_allowable_km["beyond"] < life
    assert rows.allowable_km_with_losses.equals(rows.safe_allowable_km)
    assert study.table("fleet").set_index("frame").verdict.to_dict() == {"old": "fail", "new": "pass"}
    assert "restore_peaks: true" in study.findings()["peaks_missed"].message

    study.route["restore_peaks"] = True
    rows = verdicts(study)
    assert 0.85 * life < rows.safe_allowable_km["beyond"] < life
    assert study.table("corrections").empty
    assert not {"peaks_missed", "low_sample_rate"} & set(study.findings())
    shares = study.table("frequencies").set_index("hz").damage_share_below
    assert shares[32] < 0.02


def test_a_signal_that_is_sampled_well_has_no_loss(study):
    put(study, 200, SG01=5 * noise(60_000, (0.5, 3), 200))
    assert study.compute().table("corrections").empty
    assert not any("peaks" in code for code in study.findings())


def rosette_study(study, across, shear, along, normal_deg=20):
    """The strains come from Hooke's law and the rotation of the stress tensor."""
    strains = {}
    for name, degrees in (("a", 0), ("b", 60), ("c", 120)):
        cos, sin = np.cos(turn := np.radians(degrees - normal_deg)), np.sin(turn)
        stress = across * cos**2 + along * sin**2 + 2 * shear * sin * cos
        strains[name] = 1e6 * (stress - 0.3 * (across + along - stress)) / 206_000
    put(study, 100, **strains)
    rosette = {"channels": list("abc"), "angles_deg": [0, 60, 120], "normal_deg": normal_deg}
    study.config["strengths"] = {"weld": CLASS_90, "fillet": CLASS_80}
    study.config["joints"]["bracket"] = {"rosette": rosette, "unit": "microstrain", "strength": "weld"}


@pytest.mark.parametrize("bound", ["paper", "combined"])
def test_the_shares_of_the_three_stresses_add(study, bound):
    across, shear, along = (size * noise(100_000, (0.5, 2), 100, size) for size in (4, 12, 3))
    rosette_study(study, across, shear, along)
    study.config["reliability"] = {"bound": bound, "trip_sd_log": 0}
    damages = np.array([power_sum(across) / 90**3, power_sum(shear, 5) / 80**5, power_sum(along) / 90**3]) / 2e6
    life = ALLOWED / damages.sum() * 20
    plan(study, beyond=1.02 * life, within=0.5 * life)
    rows = verdicts(study)
    assert study.table("components").share.tolist() == pytest.approx(damages / damages.sum())
    assert study.table("segments").damage.sum() == pytest.approx(damages[0])
    assert rows.verdict.to_dict() == {"beyond": "fail", "within": "pass"}
    assert 0.8 * life < rows.safe_allowable_km["beyond"] < life
    found = study.table("findings").query("code == 'component_unassessed'")
    assert [json.loads(details)["wording"] for details in found.details] == ["shear", "along"]
    assert "shear: {strength: …}" in found.message.iloc[0]

    study.joint.update(shear={"strength": "fillet"}, along={"strength": "weld"})
    rows = verdicts(study)
    assert study.table("segments").damage.sum() == pytest.approx(damages.sum())
    assert rows.verdict.to_dict() == {"beyond": "fail", "within": "pass"}
    assert 0.8 * life < rows.safe_allowable_km["beyond"] < life
    assert study.table("corrections").empty
    assert "along the weld" in (study.root / "results/report.html").read_text("utf-8")


@pytest.mark.parametrize("bound", ["paper", "combined"])
@pytest.mark.parametrize("well_known", ["weld", "fillet"])
def test_pure_shear_has_the_life_of_its_own_strength(study, bound, well_known):
    """Whichever of the two strengths rests on few specimens, and whatever their medians."""
    shear = 12 * noise(60_000, (0.5, 2), 100)
    rosette_study(study, 0.01 * shear, shear, 0 * shear)
    for name, slope, mean in (("weld", 3, 1.0), ("fillet", 5, 7.0)):
        statistics = {"n": 500, "sd_log": 0.25} if name == well_known else {"n": 6, "sd_log": 0.5}
        curve = {"slope": slope, "stress_range": 80, "cycles": 2e6}
        study.config["strengths"][name] = {"curve": curve, "statistics": statistics | {"mean": mean}}
    study.config["reliability"] = {"bound": bound}
    study.joint.update(shear={"strength": "fillet"}, stress_cov=0.05)
    as_component = study.compute().row().safe_allowable_km
    stricter = study.table("sensitivity")["allowable_km"].tolist()
    assert "implausibly_low_stress" not in study.findings()
    assert "scatter of the strengths in shear" in (study.root / "results/report.html").read_text("utf-8")
    put(study, 100, SG01=shear)
    study.config["joints"]["bracket"] = {"channel": "SG01", "unit": "MPa", "strength": "fillet", "stress_cov": 0.05}
    assert as_component == pytest.approx(study.compute().row().safe_allowable_km, rel=0.01)
    assert stricter == pytest.approx(study.table("sensitivity")["allowable_km"].tolist(), rel=0.01)


def test_a_fault_of_the_gauge_that_only_the_shear_needs_is_found(study):
    across, shear = (5 * noise(30_000, (0.5, 2), 100, seed) for seed in (1, 2))
    put(study, 100, a=5 * across, b=np.clip(8 * shear, -50, 50), c=-across)
    rosette = {"channels": list("abc"), "angles_deg": [0, 45, 90], "normal_deg": 0}
    study.config["joints"]["bracket"] = {"rosette": rosette, "unit": "microstrain", "strength": "weld"}
    assert study.compute().table("findings").code.tolist().count("clipping") == 1


@pytest.mark.parametrize(
    ("strength", "message"),
    [
        ({"tests": "tests.csv", "slope": "fit"}, "fitted slope"),
        ({"detail": {"code": "IIW", "class": 112, "sd_log": 0.46}}, "above 100"),
        (None, 'no strength "fillet"'),
    ],
)
def test_a_strength_that_cannot_serve_in_shear_is_refused(study, strength, message):
    rosette_study(study, *np.ones((3, 9)))
    study.config["strengths"] = {"weld": CLASS_90} | ({"fillet": strength} if strength else {})
    study.joint["shear"] = {"strength": "fillet"}
    with pytest.raises(InputError, match=message):
        study.compute()


def assert_like_brute_force(study, joint, samples, rate_hz):
    """The whole signal is filtered, and interpolated, by one Fourier transform."""
    mirrored = np.concatenate([samples, samples[::-1]])
    terms, hz, whole = fft.rfft(mirrored), fft.rfftfreq(len(mirrored), 1 / rate_hz), count(samples).power_sum
    rows = study.table("frequencies").query("joint == @joint")
    below = [count(fft.irfft(terms * (hz <= cutoff))[: len(samples)]).power_sum / whole for cutoff in rows.hz]
    assert rows.damage_share_below.tolist() == pytest.approx(below, abs=0.05)
    assert np.diff(np.log2(rows.hz)).max() < 0.334
    assert rows.hz.iloc[-1] == pytest.approx(rate_hz / 2)
    fine = 10 * fft.irfft(terms, 10 * len(mirrored))[: 10 * len(samples)]
    (loss,) = study.table("missed_peaks").query("joint == @joint").loss
    assert loss == pytest.approx(1 - whole / count(fine).power_sum, abs=0.05)


def test_modes_and_polygons_are_named_and_ride_motion_is_not(study):
    """A mode at 47 Hz, a wheel with a wavelength of 0.9 m, and slow swings of curves that span many stretches."""
    time = np.arange(320_000) / 200
    kmh = 90 * np.clip(np.minimum(time % 200, 185 - time % 200) / 25, 0, 1)
    size = (0.02 + kmh / 90) * np.exp(0.3 * np.sin(time / 70))
    ride, mode = size * noise(len(time), (0.5, 4), 200), 0.7 * size * noise(len(time), (45, 49), 200, 1)
    polygon = size * np.sin(2 * np.pi * np.cumsum(kmh / 3.6 / 200) / 0.9)
    gauges = {"ride": ride, "mode": ride + mode, "polygon": ride + polygon, "both": ride + mode + polygon}
    gauges["curves"] = ride + mode + 30 * np.tanh(3 * np.sin(time / 15))
    put(study, 200, kmh, files=5, **gauges)
    each_a_joint(study, *gauges)
    study.config["assessments"]["life"]["service"][0]["km"] = 1e11
    peaks = study.compute().table("peaks")
    assert peaks.groupby("joint").fixed.agg(sorted).to_dict() == {
        "mode": ["frequency"],
        "polygon": ["wavelength"],
        "both": ["frequency", "wavelength"],
        "curves": ["frequency"],
    }
    assert peaks[peaks.wavelength_m.isna()].hz.tolist() == pytest.approx([47] * 3, rel=0.02)
    assert peaks.wavelength_m.dropna().tolist() == pytest.approx([0.9] * 2, rel=0.02)
    for joint in ("mode", "polygon"):
        expected = 1 - count(ride).power_sum / count(gauges[joint]).power_sum
        assert peaks.set_index("joint").damage_share[joint] == pytest.approx(expected, abs=0.05)
    for joint in ("both", "curves"):
        assert_like_brute_force(study, joint, gauges[joint], 200)
    report = (study.root / "results/report.html").read_text("utf-8")
    assert "of the damage is at 47 Hz at any speed: a mode of the frame" in report
    assert "of the damage is at a wavelength of 0.9 m" in report


def test_at_one_speed_a_mode_cannot_be_told_from_a_wavelength(study):
    put(study, 200, SG01=3 * noise(60_000, (39, 41), 200) + noise(60_000, (0.5, 3), 200))
    peak = study.compute().row("peaks")
    assert (peak.fixed, round(peak.hz), pd.isna(peak.wavelength_m)) == ("either", 40, True)
    assert "cannot be told apart" in (study.root / "results/report.html").read_text("utf-8")


def test_the_frequencies_are_those_of_what_is_counted(study):
    """Neither hum that is taken out nor a stretch that is left out may show."""
    time = np.arange(100_000) / 500
    spoilt = 60 * np.sin(2 * np.pi * 110 * time) * ((time > 51) & (time < 74))
    put(study, 500, SG01=3 * noise(len(time), (0.5, 3), 500) + 9 * np.sin(2 * np.pi * 50 * time) + spoilt)
    study.config["reliability"] = {"segment_km": 0.25}
    assert study.compute("signal").row("peaks").hz == pytest.approx(110, rel=0.015)
    study.route.update(notch_hz=50, exclude_km=[[1, 1.5]])
    assert study.compute("signal").table("peaks").empty
    assert study.table("frequencies").set_index("hz").damage_share_below[8] > 0.95


def test_a_rerun_reads_only_the_stretches_that_are_new(study, monkeypatch):
    put(study, 100, files=20, SG01=5 * noise(400_000, (8, 12), 100))
    first, asked, read = study.compute("signal").table_bytes(), [], RecordCounter.stretches
    monkeypatch.setattr(RecordCounter, "stretches", lambda *given: asked.extend(given[1]) or read(*given))
    assert study.compute("signal").table_bytes() == first
    study.joint["factor"] = 2
    before = study.table("frequencies").damage_share_below.tolist()
    assert study.compute("signal").table("frequencies").damage_share_below.tolist() == pytest.approx(before)
    assert not asked
    time = 1e5 + np.arange(20_000) / 100
    pd.DataFrame({"t": time, "v": 72, "SG01": 5 * noise(len(time), (8, 12), 100, 1)}).to_parquet(
        study.root / "data/runs/new.parquet"
    )
    study.compute("signal")
    assert 0 < len(asked) < 15


def test_the_bridge_record(study, public):
    strains = np.loadtxt(public / "records/railway-bridge-strain.txt")
    gauges = dict(zip("abc", 206_000 * strains[:, 1:].T, strict=True))
    put(study, 1024, **gauges)
    each_a_joint(study, *gauges)
    study.config["reliability"] = {"segment_km": 0.05}
    study.compute("signal")
    for joint, samples in gauges.items():
        assert_like_brute_force(study, joint, samples, 1024)


def test_corrugation_under_an_axlebox(study, public):
    measured = pd.read_parquet(public / "field/axlebox-corrugation/corrugated.parquet")
    put(study, 2000, measured.Speed, Left=measured.Left)
    each_a_joint(study, "Left")
    study.config["reliability"] = {"segment_km": 0.05}
    assert study.compute("signal").table("peaks").hz[0] == pytest.approx(76, abs=1.5)
    assert_like_brute_force(study, "Left", measured.Left.to_numpy(), 2000)


def test_the_manuals_worked_examples(study):
    time = np.arange(20_000) / 100
    put(study, 100, SG01=20 * np.sin(2 * np.pi * 12.3 * time))
    assert study.compute("signal").row("missed_peaks").loss == pytest.approx(1 - np.sinc(0.123) ** 3, abs=0.003)
    swing = np.cos(2 * np.pi * time)
    rosette_study(study, 20 * swing, 25 * swing, 0 * swing)
    assert study.compute("segments").table("components").share.round(2).tolist() == [0.48, 0.52, 0]


@pytest.mark.parametrize(("across", "shear", "strength"), [(0.2, 12, "tau"), (12, 0.2, "weld")])
@pytest.mark.slow
def test_a_rosette_is_inspected_as_often_as_the_stress_that_does_its_damage(study, across, shear, strength):
    wave = noise(30_000, (0.5, 2), 100)
    rosette_study(study, across * wave, shear * wave, 0 * wave)
    for name, slope in (("weld", 3), ("tau", 5)):
        curve = {"slope": slope, "stress_range": 80, "cycles": 2e6}
        study.config["strengths"][name] = {"curve": curve, "statistics": {"n": 1000, "mean": 1, "sd_log": 0.46}}
    crack = {"initial_mm": 0.15, "final_mm": 12}
    study.joint.update(shear={"strength": "tau"}, crack=crack)
    run = study.root / "data/runs/000.parquet"
    pd.read_parquet(run).assign(SG01=12 * wave).to_parquet(run)
    study.config["joints"]["plain"] = {"channel": "SG01", "unit": "MPa", "strength": strength, "crack": crack}
    slope = study.config["strengths"][strength]["curve"]["slope"]
    km = 0.3 * 2e6 * 80**slope / power_sum(12 * wave, slope) * 6
    study.config["inspection"] = {"detection": {"median_mm": 1.5, "sd_log": 0.5}, "every_km": km / 8}
    plan(study, life=km)
    rosette, plain = study.compute("inspections").table("inspection_plans").failure_probability
    assert rosette == pytest.approx(plain, rel=0.02)


def fleet_of(study, capsys):
    """The table by route, and what the console and the report say."""
    study.put("data/fleet.csv", "frame,route,km\nA,coast,1000\n")
    study.config["fleet"] = {"ledger": "data/fleet.csv", "km_per_year": 36_525, "as_of": "2026-01-01"}
    rows = study.compute().table("fleet").set_index("route")
    print_fleet(Tables(lambda kind: (study.root / f"results/{kind.TABLE}.parquet").read_bytes(), {}))
    return rows, capsys.readouterr().out, (study.root / "results/report.html").read_text("utf-8")


def test_the_distance_ahead_of_a_frame_is_shortened_by_unassessed_shear(study, capsys):
    across, shear = (size * noise(30_000, (0.5, 2), 100, size) for size in (4, 12))
    rosette_study(study, across, shear, 0 * shear)
    rows, console, report = fleet_of(study, capsys)
    counted, left_out, row = power_sum(across) / 90**3, power_sum(shear, 5) / 80**5, rows.loc["coast"]
    factors = study.table("corrections").set_index("cause").factor
    assert factors["unassessed_shear"] == pytest.approx((counted + left_out) / counted, rel=0.03)
    assert row.remaining_km + 1000 == pytest.approx(study.row().safe_allowable_km, rel=0.01)
    assert (row.verdict, row.unproven, row.remaining_km_with_losses) == ("pass", None, row.remaining_km)
    assert row.due_date_with_losses == row.due_date
    assert "unproven" not in console
    assert "shear, on an assumed strength" in report


def test_the_distance_on_another_route_is_unproven_if_its_gauge_clipped(study, capsys):
    put(study, 100, SG01=(wave := 8 * noise(30_000, (0.5, 2), 100)), clipped=wave.clip(-8, 8))
    study.config["routes"]["hill"] = study.route | {"channels": {"bracket": "clipped"}}
    rows, console, report = fleet_of(study, capsys)
    assert rows.unproven.dropna().to_dict() == {"hill": "understated"}
    assert "km on coast." in console
    assert all("move to hill are unproven" in said for said in (console, report))


def upsampled(samples, ratio, is_held):
    at = np.arange(3, int((len(samples) - 1) * ratio)) / ratio
    return (samples[at.astype(int)] if is_held else np.interp(at, np.arange(len(samples)), samples)).round(2)


@pytest.mark.parametrize("is_held", [False, True])
@pytest.mark.parametrize("ratio", [2, 2.56, 5, 10.24])
def test_the_signal_through_the_original_samples_of_an_upsampled_stretch(ratio, is_held):
    fast = 5 * noise(4000, (28, 34), 1000)
    found = find_upsampling(samples := upsampled(fast[::10], ratio, is_held))
    assert (found.ratio, found.is_held) == (pytest.approx(ratio, rel=1e-3), is_held)
    assert power_sum(restored(found.band_limited(samples))) == pytest.approx(power_sum(fast), rel=0.04)


@pytest.mark.parametrize("step", [1e-6, 0.05, 0.5, 2])
@pytest.mark.parametrize("band", [(0.1, 0.5), (0.5, 3), (12, 13), (24, 26), (40, 49)])
def test_rounding_is_not_taken_for_upsampling(band, step):
    stretches = np.round(noise(20_000, band, 100) / step).reshape(40, -1)
    assert not any(map(find_upsampling, stretches))


def test_a_step_or_a_steady_wave_is_not_taken_for_upsampling():
    rows, hiss = np.arange(800), np.random.default_rng(0).normal(0, 0.01, 800)
    waves = [np.sin(np.pi / 2 * rows + phase) for phase in (0, np.pi / 4)]
    assert not any(find_upsampling(each + hiss) for each in (rows > 300, rows % 20 == 0, rows % 20 < 10, *waves))


@pytest.mark.parametrize(("is_held", "restores"), [(False, False), (False, True), (True, False)])
def test_an_upsampled_record_does_not_hide_its_missed_peaks(study, is_held, restores):
    fast = 5 * noise(200_000, (28, 34), 1000)
    put(study, 500, SG01=upsampled(fast[::10], 5, is_held))
    study.route["restore_peaks"] = restores
    plan(study, far=None)
    loss = 1 - study.total() / count(fast).power_sum
    assert 1 - 1 / study.compute().row("corrections").factor == pytest.approx(loss, abs=0.02)
    assert (study.row("missed_peaks").loss, study.row("missed_peaks").upsampled_by) == (
        pytest.approx(loss, abs=0.02),
        5,
    )
    assert "Export" in study.findings()["peaks_missed"].message

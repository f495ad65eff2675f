"""What is hard about a campaign, whether that spoils its data, and which findings would name it."""

from dataclasses import dataclass

from benchmarks.railway.choices import Choices

_GAUGE = ("gauge_weak", "gauge_lost", "quiet_while_moving", "dead_channel", "implausibly_low_stress")
_CLOCK = ("clock_corrected", "clock_in_doubt", "no_motion", "outside_motion", "quiet_while_moving")
_SPEED = ("distance_at_stand", "quiet_while_moving", "distance_overstated")
_WEAK = ("gauge_weak", "gauge_lost")
_GONE = ("gauge_missing", "gauge_lost", "dead_channel")
_PACKETS = ("gauge_weak", "gauge_lost", "gauge_missing", "dead_channel")
_OVERSTATED = ("sheet_distance", "distance_overstated")
_UNAVAILABLE = ("motion_interpolated", "speed_unknown", "speed_impossible")
_CONDITION = ("condition_not_covered",)
_UNPROVEN = ("confidence_unproven",)


@dataclass(frozen=True)
class Difficulty:
    """A finding with one of the `codes` names it. After a `fault`, an inconclusive answer is no false alarm."""

    name: str
    codes: tuple[str, ...] = ()
    fault: bool = False


def difficulties_of(c: Choices) -> list[Difficulty]:
    """List the difficulties that the choices bring."""
    # Local time with no zone is wrong only beside a log that knows the right time.
    zone_is_wrong = c.clock == "local, unstated" and c.motion_log
    gauge_fault = f"gauge: {c.gauge_fault}, {'lasting' if c.fault_lasts else 'mid-trip'}"
    candidates = [
        (c.shape != "line", Difficulty(f"network: {c.shape}")),
        (c.double_track, Difficulty("network: double track")),
        (c.tunnels and c.has_gps, Difficulty("network: tunnels")),
        (c.severe_places, Difficulty("network: severe places")),
        (c.slab_track, Difficulty("network: jointed and slab track")),
        (c.second_route, Difficulty("network: second route")),
        (c.mixed_loads, Difficulty("frame: mixed loads")),
        (c.gauges > 3, Difficulty("frame: 4 to 6 gauges")),
        (c.brake_gauge, Difficulty(f"frame: {c.brake_gauge} gauge on a brake")),
        (c.joints != "single", Difficulty(f"joints: {c.joints}")),
        (c.directions == "unequal", Difficulty("plan: unequal directions")),
        (c.directions == "one", Difficulty("plan: one direction", ("one_direction",))),
        (c.part_of_line, Difficulty("plan: part of the line", _UNPROVEN)),
        (c.out_and_back, Difficulty("plan: laps" if c.shape == "loop" else "plan: out and back")),
        (c.short_workings, Difficulty("plan: short workings")),
        (c.repeats, Difficulty(f"plan: {c.repeats} stretch repeated")),
        (c.depot_moves, Difficulty("plan: depot moves")),
        (c.long_stand or c.speed_fault, Difficulty("plan: long stand")),
        (c.night_limit, Difficulty("plan: night's speed limit", ("slow_trips",), fault=True)),
        (True, Difficulty(f"position: {c.position}", _UNPROVEN if c.position == "speed" else ())),
        (c.motion_log, Difficulty(f"motion log: {c.motion_log}")),
        (c.speed_fault, Difficulty(f"speed: {c.speed_fault}", _SPEED, fault=True)),
        (c.speed_too_high, Difficulty("speed: too high", _OVERSTATED, fault=True)),
        (c.speed_unavailable, Difficulty("speed: not available", _UNAVAILABLE)),
        (c.gps_gaps, Difficulty("gps: gaps")),
        (c.gps_strays, Difficulty("gps: strays", ("stray_fixes",))),
        (c.loggers == 2, Difficulty("files: two loggers")),
        (c.files_cut, Difficulty("files: cut")),
        (c.missing_samples, Difficulty("files: missing samples")),
        (c.pauses, Difficulty("files: pauses")),
        (c.odd_records, Difficulty("files: one row, and a stand", ("record_empty",))),
        (c.filtered_copies, Difficulty("files: filtered copies", ("duplicate_record",), fault=True)),
        (c.shunt == "counted", Difficulty("shunt: counted", ("damage_at_stand",), fault=True)),
        (c.shunt == "excluded", Difficulty("shunt: excluded")),
        (c.clock == "undated", Difficulty("clock: undated")),
        (c.clock.startswith("local") and not zone_is_wrong, Difficulty("clock: local time")),
        (zone_is_wrong, Difficulty("clock: wrong zone", _CLOCK, fault=True)),
        (c.clock_error, Difficulty(f"clock: {c.clock_error}", _CLOCK, fault=True)),
        (c.gauge_fault, Difficulty(gauge_fault, _GAUGE, fault=True)),
        (c.gain_lost, Difficulty(f"gauge: gain lost {c.gain_lost}", _WEAK, fault=True)),
        (c.gauge_gone, Difficulty(f"gauge: {c.gauge_gone} on the harsh trips", _GONE, fault=True)),
        (c.over_range, Difficulty("gauge: over-range left empty", ("overflow",), fault=True)),
        (c.lost_packets, Difficulty(f"gauge: lost packets as {c.lost_packets}", _PACKETS, fault=True)),
        (c.load_cases, Difficulty("load: cases")),
        (c.payload, Difficulty("load: payload comes and goes")),
        (c.load == "spanned", Difficulty("load: spanned")),
        (c.load == "unreached", Difficulty("load: unreached", _CONDITION, fault=True)),
        (c.wear, Difficulty(f"wear: {c.wear}")),
        (c.wheels == "mostly fresh", Difficulty("wheels: mostly fresh")),
        (c.wheels == "only fresh", Difficulty("wheels: only fresh", _CONDITION, fault=True)),
        (c.trend, Difficulty(f"trend: {c.trend}", ("damage_rising",))),
        (not c.length_stated, Difficulty("study: no length_km")),
        (True, Difficulty(f"strength: {c.strength}")),
    ]
    return [difficulty for is_present, difficulty in candidates if is_present]

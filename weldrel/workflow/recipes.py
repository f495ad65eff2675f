"""Turning the config into recipes: the plain data that says how a set of records is counted and joined into trips."""

from dataclasses import asdict, dataclass
from math import pi
from typing import cast

from weldrel.base.errors import about
from weldrel.base.files import data_hash
from weldrel.base.units import RAW
from weldrel.config.axles import SLOPES, stretch_key
from weldrel.config.base import REPAIRS, Gauged, Reading, Recorded
from weldrel.config.codes import SLOPE
from weldrel.config.components import ACROSS, rosette_weights
from weldrel.config.lengths import MIN_SEGMENTS, Lengths
from weldrel.config.routes import Case, Load, Located, MotionFile
from weldrel.config.schema import Config
from weldrel.config.welds import Joint
from weldrel.store import software
from weldrel.store.plan import ExclusionRecipe, MotionRecipe, ReadingRecipe, Recipe, SignalRecipe, TripRecipe

Weights = list[tuple[str | int, float]]


@dataclass(frozen=True)
class Recording:
    """The records of one load case, or of one measured stretch of an axle: its config, and its two recipes."""

    source: Recorded
    recipe: Recipe
    trip_recipe: TripRecipe


def recordings_of(config: Config) -> dict[str, Recording]:
    """Return every set of records that the config names, by its key there."""
    step_km = config.reliability.step_km
    recordings = {}
    for label, case in config.cases.items():
        if case.records:
            key = f"routes.{label}"
            shortest_km = MIN_SEGMENTS * Lengths.of(config.segment_km(case), step_km).first
            recordings[key] = _recording(key, case, step_km, _route_signals(config, case), shortest_km)
    for name, axle in config.axles.items():
        if axle.damage is None:
            continue
        for label, stretch in axle.damage.measured.items():
            if stretch.records and stretch.channel:
                key = stretch_key(name, label)
                signal = _signal(key, stretch, [(stretch.channel, 1.0)], SLOPES[axle.damage.steel, axle.damage.part])
                recordings[key] = _recording(key, stretch, step_km, [signal], shortest_km=0.0)
    return recordings


def _route_signals(config: Config, case: Case) -> list[SignalRecipe]:
    """List the stress across the weld at each joint, the rosettes' other components, and the gauges of sums."""
    stresses = [
        (name, ACROSS, config.strengths[joint.strength].fixed_slope, joint.strength)
        for name, joint in config.joints.items()
    ]
    signals = []
    for name, component, slope, strength in [
        *stresses,
        *((each.joint, each.name, each.fixed_slope, each.strength_name) for each in config.components),
    ]:
        joint = config.joints[name]
        # A component has its joint's key, so that whatever excludes the joint excludes the component too.
        signal = _signal(f"joints.{name}", joint, _weights(name, joint, component, case), slope)
        signal["needs_strain"] = joint.rosette is not None
        signal["strength"] = None if slope else strength
        signals.append(signal)
    return signals + _gauges_of_sums(signals)


def _gauges_of_sums(signals: list[SignalRecipe]) -> list[SignalRecipe]:
    """Make a signal of each gauge that is part of a sum, in that sum's unit."""
    gauges: dict[object, SignalRecipe] = {}
    for signal in signals:
        for channel, _ in signal["gauges"] if len(signal["gauges"]) > 1 else ():
            key = (channel, signal["unit"], signal["modulus_mpa"])
            if key not in gauges:
                gauges[key] = signal | {"gauges": [(channel, 1.0)], "factor": 1.0, "slope": SLOPE, "strength": None}
                gauges[key]["part_of"] = []
            gauges[key]["part_of"].append(signal["key"])
    return list(gauges.values())


def _weights(name: str, joint: Joint, component: str, case: Case) -> Weights:
    """Express one stress at a joint as a row of weights over gauges."""
    if joint.gauges:
        return [(term.channel, term.weight) for term in joint.gauges]
    rosette = joint.rosette
    if rosette is None:
        return [(cast(str | int, case.channels.get(name, joint.channel)), 1.0)]
    with about(f"joints.{name}.rosette"):
        weights = rosette_weights(rosette.angles_deg, rosette.normal_deg, rosette.poisson, component)
    return list(zip(rosette.channels, weights, strict=True))


def _signal(key: str, gauged: Gauged, gauges: Weights, slope: float | None) -> SignalRecipe:
    return SignalRecipe(
        key=key,
        gauges=gauges,
        factor=gauged.factor,
        unit=gauged.unit,
        needs_strain=False,
        modulus_mpa=gauged.youngs_modulus_mpa,
        slope=slope,
        strength=None,
        part_of=[],
    )


def _reading(given: Reading | None) -> ReadingRecipe | None:
    return ReadingRecipe(channel=given.channel, unit=given.unit, factor=given.factor) if given else None


def motion_of(key: str, source: Recorded | MotionFile) -> MotionRecipe:
    """Say how a record or a motion file gives time, speed and position."""
    located = source if isinstance(source, Located) else Located()
    pulses = None
    if located.pulses:
        km_per_pulse = pi * located.pulses.wheel_diameter_mm / 1e6 / located.pulses.per_revolution
        pulses = ReadingRecipe(channel=located.pulses.channel, unit=RAW, factor=km_per_pulse)
    return MotionRecipe(
        key=key,
        format=dict(source.format),
        time=_reading(source.time),
        sample_rate_hz=source.sample_rate_hz,
        speed=_reading(source.speed),
        distance=_reading(source.distance),
        pulses=pulses,
        latitude=located.latitude,
        longitude=located.longitude,
    )


def _recording(
    key: str, source: Recorded, step_km: float, signals: list[SignalRecipe], shortest_km: float
) -> Recording:
    """Build the recipes by which one source's records are counted and joined into trips."""
    recipe = Recipe(
        **motion_of(key, source),
        step_km=step_km,
        speed_kmh=source.speed_kmh,
        repairs={name: getattr(source, name) for name in REPAIRS if getattr(source, name)},
        signals=signals,
    )
    load = source if isinstance(source, Load) else Load()
    motion = motion_of(f"{key}.motion", load.motion) if load.motion else None
    sheet = load.run_sheet
    trip_recipe = TripRecipe(
        motion=motion,
        offset_s=load.motion.offset_s if load.motion else 0.0,
        start=load.start.isoformat() if load.start else None,
        time_zone=load.time_zone,
        exclusions=[cast(ExclusionRecipe, dict(item)) for item in load.exclude_km],
        exclude_stands=load.exclude_stands,
        has_sound_gauges=bool(load.sound_gauges),
        run_sheet=(sheet.file, asdict(sheet.table_options(f"{key}.run_sheet"))) if sheet else None,
        shortest_km=shortest_km,
        folder=data_hash([recipe, motion, load.time_zone, software.versions()])[:16],
    )
    return Recording(source, recipe, trip_recipe)

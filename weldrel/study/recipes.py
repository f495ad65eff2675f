"""What the config asks of each set of records."""

from collections.abc import Iterator
from typing import cast

from weldrel.axle.classes import SLOPES
from weldrel.errors import about
from weldrel.fatigue import codes
from weldrel.study.config.base import Gauged, Reading, Recorded
from weldrel.study.config.schema import Config
from weldrel.study.config.welds import Case, Joint, Strength
from weldrel.study.plan import ReadingRecipe, Recipe, SignalRecipe, axle_source, route_source


def fixed_slope(strength: Strength) -> float | None:
    if strength.curve:
        return strength.curve.slope
    return codes.SLOPE if strength.detail else None if strength.slope == "fit" else strength.slope


def recorded_sources(config: Config) -> Iterator[tuple[Recorded, Recipe]]:
    step_km = config.reliability.step_km
    for label, case in config.cases.items():
        if case.records:
            signals = [_joint_signal(name, joint, case, config) for name, joint in config.joints.items()]
            yield case, _recipe(route_source(label), case, step_km, signals)
    for name, axle in config.axles.items():
        for label, stretch in axle.damage.measured.items() if axle.damage else ():
            if axle.damage and stretch.records and stretch.channel:
                key, slope = axle_source(name, label), SLOPES[axle.damage.steel, axle.damage.part]
                yield stretch, _recipe(key, stretch, step_km, [_signal(key, stretch, [(stretch.channel, 1.0)], slope)])


def _joint_signal(name: str, joint: Joint, case: Case, config: Config) -> SignalRecipe:
    key, slope = f"joints.{name}", fixed_slope(config.strengths[joint.strength])
    if joint.rosette:
        # Imported here so that planning an ordinary study does not load numpy.
        from weldrel.signals.gauges import rosette_weights

        with about(f"{key}.rosette"):
            weights = rosette_weights(joint.rosette.angles_deg, joint.rosette.normal_deg, joint.rosette.poisson)
        gauges = list(zip(joint.rosette.channels, weights, strict=True))
    elif joint.gauges:
        gauges = [(term.channel, term.weight) for term in joint.gauges]
    else:
        gauges = [(cast(str | int, case.channels.get(name, joint.channel)), 1.0)]
    signal = _signal(key, joint, gauges, slope)
    signal["needs_strain"], signal["strength"] = joint.rosette is not None, None if slope else joint.strength
    return signal


def _signal(key: str, gauged: Gauged, gauges: list[tuple[str | int, float]], slope: float | None) -> SignalRecipe:
    return SignalRecipe(
        key=key,
        gauges=[(channel, weight * gauged.factor) for channel, weight in gauges],
        unit=gauged.unit,
        needs_strain=False,
        modulus_mpa=gauged.youngs_modulus_mpa,
        slope=slope,
        strength=None,
    )


def _recipe(key: str, source: Recorded, step_km: float, signals: list[SignalRecipe]) -> Recipe:
    def reading(given: Reading | None) -> ReadingRecipe | None:
        return ReadingRecipe(channel=given.channel, unit=given.unit, factor=given.factor) if given else None

    return Recipe(
        key=key,
        step_km=step_km,
        format=dict(source.format),
        time=reading(source.time),
        sample_rate_hz=source.sample_rate_hz,
        speed=reading(source.speed),
        distance=reading(source.distance),
        speed_kmh=source.speed_kmh,
        despike_mpa=source.despike_mpa,
        lowpass_hz=source.lowpass_hz,
        signals=signals,
    )

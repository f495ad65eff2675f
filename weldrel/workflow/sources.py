"""What is to be counted in the records of the routes."""

from collections.abc import Iterator
from typing import cast

from weldrel.base.errors import about
from weldrel.config.components import ACROSS, Component
from weldrel.config.lengths import MIN_SEGMENTS, Lengths
from weldrel.config.routes import Case
from weldrel.config.schema import Config
from weldrel.config.welds import Joint
from weldrel.store.plan import SignalRecipe
from weldrel.workflow.recipes import Recording, recording_of, signal_of


def route_recordings(config: Config) -> Iterator[Recording]:
    for label, case in config.cases.items():
        if case.records:
            signals = [_joint_signal(name, joint, case, config) for name, joint in config.joints.items()]
            signals += [_component_signal(each, config.joints[each.joint]) for each in config.components]
            step_km = config.reliability.step_km
            shortest_km = MIN_SEGMENTS * Lengths.of(config.segment_km(case), step_km).first
            yield recording_of(f"routes.{label}", case, step_km, signals, shortest_km)


def _joint_signal(name: str, joint: Joint, case: Case, config: Config) -> SignalRecipe:
    key = f"joints.{name}"
    slope = config.strengths[joint.strength].fixed_slope
    if joint.rosette:
        gauges = _rosette_gauges(key, joint, ACROSS)
    elif joint.gauges:
        gauges = [(term.channel, term.weight) for term in joint.gauges]
    else:
        gauges = [(cast(str | int, case.channels.get(name, joint.channel)), 1.0)]
    signal = signal_of(key, joint, gauges, slope)
    signal["needs_strain"] = joint.rosette is not None
    signal["strength"] = None if slope else joint.strength
    return signal


def _component_signal(component: Component, joint: Joint) -> SignalRecipe:
    """It has its joint's key, so that what leaves out the joint leaves out the component."""
    key = f"joints.{component.joint}"
    slope = component.fixed_slope
    signal = signal_of(key, joint, _rosette_gauges(key, joint, component.name), slope)
    signal["needs_strain"] = True
    signal["strength"] = None if slope else component.strength_name
    return signal


def _rosette_gauges(key: str, joint: Joint, component: str) -> list[tuple[str | int, float]]:
    # Imported here so that planning an ordinary study does not load numpy.
    from weldrel.stress.gauges import rosette_weights

    assert joint.rosette
    with about(f"{key}.rosette"):
        weights = rosette_weights(joint.rosette.angles_deg, joint.rosette.normal_deg, joint.rosette.poisson, component)
    return list(zip(joint.rosette.channels, weights, strict=True))

"""Adding a rosette's other stresses to the damage across the weld.

Each uses up its share of its own life, and the shares add. In terms of the joint's own S-N line that is

    D = D_across + Σ D_c · M_across / M_c

where `D_c` is a component's Miner sum on its own line, and `M` the median critical damage of each strength.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import exp, log
from statistics import NormalDist

import numpy as np

from weldrel.base.findings import Finding
from weldrel.config import codes
from weldrel.config.components import ACROSS, Component
from weldrel.config.welds import Strength
from weldrel.stress.stored_trips import POWER, JoinedSignal
from weldrel.tables.segments import STATED_LOSS, ComponentDamage
from weldrel.tables.strength import SnCurve
from weldrel.tables.table import Table

# What a component's count adds to the findings. The others only repeat those across the weld, or expect a stress.
_DISTURBANCES = ("burst", "hum", "zero_step")


def median_log(strength: Strength) -> float:
    """Return the median of ln(critical damage), on the strength's own S-N line."""
    if strength.detail:
        return NormalDist().inv_cdf(strength.detail.survival) * strength.detail.sd_log
    if strength.statistics:
        from weldrel.reliability.strength import sample_of

        return sample_of(strength.statistics).mean_log
    return 0.0


@dataclass(frozen=True)
class CountedComponent:
    """A component, the number of its signal, and the line `N = C / S^slope` that it is counted on."""

    component: Component
    signal: int
    slope: float
    log_c: float

    @classmethod
    def of(cls, component: Component, signal: int, curves: Table[SnCurve]) -> "CountedComponent":
        if component.is_shear_class and (detail := component.strength.detail):
            stress = codes.class_range(detail.code, detail.detail_class)
            return cls(component, signal, codes.SHEAR_SLOPE, log(codes.CYCLES * stress**codes.SHEAR_SLOPE))
        curve = curves.one(lambda row: row.strength, component.strength_name)
        return cls(component, signal, curve.slope, curve.log_c)

    @property
    def log_weight(self) -> float:
        """`ln(M_across / M_c)`."""
        return median_log(self.component.across) - median_log(self.component.strength)

    def power_weight(self, across: SnCurve) -> float:
        """Return the power across the weld that uses as much of the life as one unit of this component's power."""
        return exp(self.log_weight + across.log_c - self.log_c)


def with_component(
    across: JoinedSignal, other: JoinedSignal, counted: CountedComponent, curve: SnCurve
) -> JoinedSignal:
    """Add a component's findings to one trip's signal across the weld, and its damage too if it is assessed."""
    known = {(finding.code, finding.details.get("channel")) for finding in across.findings}
    new = [
        finding
        for finding in other.findings
        if (finding.code, finding.details.get("channel")) not in known
        and ("channel" in finding.details or (counted.component.assessed and finding.code.startswith(_DISTURBANCES)))
    ]
    across = replace(across, findings=[*across.findings, *new])
    if not counted.component.assessed:
        return across
    if not any(finding.code == "implausibly_low_stress" for finding in other.findings):
        # This component shows that the unit is right.
        across = replace(across, findings=[each for each in across.findings if each.code != "implausibly_low_stress"])
    weight = counted.power_weight(curve)
    steps = np.array(across.steps)
    steps[:, POWER] += weight * other.steps[:, POWER]
    unrepaired = across.unrepaired_power
    return replace(
        across,
        steps=steps,
        power=across.power + weight * other.power,
        standing_power=across.standing_power + weight * other.standing_power,
        unplaced_power=across.unplaced_power + weight * other.unplaced_power,
        excluded_power=across.excluded_power + weight * other.excluded_power,
        unrepaired_power=None if unrepaired is None else unrepaired + weight * (other.unrepaired_power or 0.0),
    )


def component_rows(
    label: str, curve: SnCurve, across_power: float, others: Sequence[tuple[CountedComponent, float]]
) -> list[ComponentDamage]:
    """Make a joint's rows of `components`. Each of `others` comes with its power over the route's trips."""
    if not others:
        return []
    damage = across_power * exp(-curve.log_c)
    first = ComponentDamage(
        route=label,
        joint=others[0][0].component.joint,
        component=ACROSS,
        assessed=True,
        strength=curve.strength,
        slope=curve.slope,
        damage=damage,
        equivalent_damage=damage,
        share=0.0,
    )
    rows = [first]
    for counted, power in others:
        damage = power * exp(-counted.log_c)
        component = counted.component
        own = replace(first, component=component.name, assessed=component.assessed, strength=component.strength_name)
        rows.append(
            replace(own, slope=counted.slope, damage=damage, equivalent_damage=damage * exp(counted.log_weight))
        )
    total = sum(row.equivalent_damage for row in rows) or 1.0
    return [replace(row, share=row.equivalent_damage / total) for row in rows]


def unassessed(rows: Sequence[ComponentDamage]) -> Iterator[Finding]:
    for row in rows:
        if not row.assessed and row.share >= STATED_LOSS:
            yield Finding("component_unassessed", {"wording": row.component, "share": round(row.share, 3)})

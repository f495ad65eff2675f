"""Factors on a joint's damage that depend on its strength: for the allowances, and for a rosette's components.

`Evidence` applies them to each load case. The stage `segments` adds a rosette's components by their median
strengths. At the target, a component `c` weighs `L / L_c` times as much, where `L` is the life under the joint's own
strength and `L_c` that under the component's, at the same median.
"""

from collections.abc import Callable, Iterable
from math import hypot, log

from weldrel.config.components import Component
from weldrel.config.schema import Config
from weldrel.config.welds import Miner
from weldrel.reliability.bounds import Sample, sd_log_of_cov
from weldrel.reliability.psf import reliability_index
from weldrel.reliability.uncertainty import StrengthUncertainty
from weldrel.tables.loads import LoadBound
from weldrel.tables.segments import STATED_LOSS, ComponentDamage
from weldrel.tables.strength import StrengthBound, line_of
from weldrel.tables.table import Tables

# A life, or anything in proportion to it, under a strength.
LifeUnder = Callable[[StrengthUncertainty], float]


def log_allowance(load: LoadBound, sigma: float, target: float) -> float:
    """Return ln of the factor on damage that stands for the allowances under the paper's bound.

    It costs as much life at the target as their median and scatter do. `sigma` is the strength's.
    """
    return log(load.allowance_median) + reliability_index(target) * (hypot(sigma, load.allowance_sd_log) - sigma)


class ComponentWeights:
    """What each stress at a rosette weighs at the target, in each load case."""

    def __init__(self, config: Config, tables: Tables) -> None:
        self._config = config
        self._tables = tables
        self._components = {(each.joint, str(each.name)): each for each in config.components}

    def _rows(self, label: str, joint: str) -> list[ComponentDamage]:
        return self._tables[ComponentDamage].where(lambda row: (row.route, row.joint), (label, joint))

    def _strength(self, component: Component, slope: float) -> StrengthUncertainty:
        """Return a component's strength, moved to the joint's own median before any shift for Miner's rule."""
        joint = self._config.joints[component.joint]
        lines = self._tables[StrengthBound]
        mean_log = line_of(lines, joint.strength).mean_log
        miner = component.strength.miner or Miner()
        common_sd = hypot(miner.sd_log, slope * sd_log_of_cov(joint.stress_cov or 0))
        detail = component.strength.detail
        if detail:
            return StrengthUncertainty(mean_log + log(miner.median), detail.sd_log, None, common_sd)
        line = line_of(lines, str(component.strength_name))
        fitted = (line.n or 0) - (line.degrees_of_freedom or 0)
        specimens = Sample(line.n, mean_log, line.sd_log, fitted) if line.n else None
        return StrengthUncertainty(mean_log + log(miner.median), line.sd_log, specimens, common_sd)

    def _at_target(self, rows: Iterable[ComponentDamage], own: StrengthUncertainty, life: LifeUnder) -> list[float]:
        """Return each component's damage as it weighs at the target. `own` is the joint's own strength."""
        weighed = []
        for row in rows:
            component = self._components.get((row.joint, row.component))
            if component:
                weighed.append(row.equivalent_damage * life(own) / life(self._strength(component, row.slope)))
            else:
                weighed.append(row.equivalent_damage)
        return weighed

    def log_components_factor(self, label: str, joint: str, own: StrengthUncertainty, life: LifeUnder) -> float:
        """Return ln of the factor on the counted damage for the scatter and specimens of the components' strengths."""
        # A stress with no strength is in the answer as a correction, on an assumed strength.
        rows = [row for row in self._rows(label, joint) if row.assessed or row.share >= STATED_LOSS]
        if len(rows) < 2:
            return 0.0
        return log(sum(self._at_target(rows, own, life)) / sum(row.equivalent_damage for row in rows))

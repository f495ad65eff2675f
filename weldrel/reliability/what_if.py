"""The life at another mean damage: with the worst places mended, without the repairs, or with the losses."""

from collections.abc import Iterator, Mapping

import numpy as np

from weldrel.reliability.evidence import Evidence
from weldrel.reliability.route import History, km_until, until
from weldrel.service.places import by_stretch, stretches_of
from weldrel.tables.assessments import Mending
from weldrel.tables.loads import Place, at_place
from weldrel.tables.segments import TripDamage, at_joint

_MENDED = (1, 3, 5)


class WhatIf:
    """One joint over one service, whose life is taken to go inversely with the mean damage."""

    def __init__(self, evidence: Evidence, joint: str, history: History, safe_km: float) -> None:
        self._evidence = evidence
        self._joint = joint
        self._history = history
        self._labels = list(dict.fromkeys(label for route, _ in history for label in evidence.cases[route]))
        self._damage = sum(self._per_km(route, {}) * km for route, km in until(history, safe_km))

    def _per_km(self, route: str, factors: Mapping[str, float]) -> float:
        return self._evidence.mean_per_km(route, self._joint, factors)

    def _km(self, factors: Mapping[str, float]) -> float:
        """Until the mean damage is what it is at today's safe distance."""
        return km_until(self._history, lambda route: self._per_km(route, factors), self._damage) or 0.0

    def unrepaired_km(self) -> float | None:
        factors = {}
        for label in self._labels:
            trips = self._evidence.tables[TripDamage].where(at_joint, (label, self._joint))
            if raw := sum(trip.damage_unrepaired or 0 for trip in trips):
                factors[label] = raw / sum(trip.damage for trip in trips)
        return self._km(factors) if factors else None

    def km_with_losses(self) -> float | None:
        factors = {label: self._evidence.loss_factor(label, self._joint) for label in self._labels}
        return self._km(factors) if max(factors.values()) > 1 else None

    def mending(self, assessment: str) -> Iterator[Mending]:
        """For each load case: the life with its one, three and five worst places at the median of the line."""
        for label in self._labels:
            places = self._evidence.tables[Place].part(at_place, (label, self._joint))
            load = self._evidence.loads[label, self._joint]
            if not places:
                continue
            damage = by_stretch(places)[0]
            first = np.unique(stretches_of(places), return_index=True)[1]
            posts = places.array(lambda row: row.line_km)[first]
            posts = np.where(np.isnan(posts), (np.arange(len(posts)) + 0.5) * load.segment_km, posts)
            # Mending a measured place does nothing for the part of the line that was not measured.
            length = self._evidence.config.cases[label].length_km
            covered = min(len(damage) * load.segment_km / length, 1) if length else 1.0
            for count in (count for count in _MENDED if 3 * count <= len(damage)):
                worst = np.argsort(-damage, kind="stable")[:count]
                saved = min(covered * float(np.sum(damage[worst] - np.median(damage)) / damage.sum()), 0.999)
                yield Mending(
                    assessment=assessment,
                    joint=self._joint,
                    route=label,
                    km=count * load.segment_km,
                    places=", ".join(f"{round(post, 3):g}" for post in posts[worst]),
                    damage_share=saved,
                    safe_allowable_km=self._km({label: 1 - saved}),
                )

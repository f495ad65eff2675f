"""A joint's places as the report shades them: by their damage per km over the joint's mean on the route."""

from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.report.figures.load import bound_of
from weldrel.report.page.results import Results
from weldrel.tables.loads import Place, at_place

# The multiple of the mean from which each shade starts.
_STARTS = (0, 0.5, 1, 2, 4)
# Each shade's style, and its label in a legend.
SHADES = {f"shade{shade}": f"≥ {least:g}" if least else f"< {_STARTS[1]:g}" for shade, least in enumerate(_STARTS)}
# A place that was measured over less than this share of its length is shaded as if over this much.
_SLIVER = 0.1


@dataclass(frozen=True)
class ShadedPlaces:
    """Where positions are unknown, `track` and `direction` are 0, and `middle_km` counts from the trips' start."""

    track: Integers
    direction: Integers
    middle_km: Floats
    length_km: float
    multiple: Floats

    @classmethod
    def of(cls, results: Results, route: str, joint: str) -> "ShadedPlaces":
        places = results[Place].part(at_place, (route, joint))
        length_km = bound_of(results, route, joint).segment_km
        posts = places.array(lambda row: row.line_km)
        damage = places.array(lambda row: row.damage)
        share = places.array(lambda row: row.share)
        weight = places.array(lambda row: row.weight)
        track = places.array(lambda row: row.track)
        direction = places.array(lambda row: row.direction)
        return cls(
            np.nan_to_num(track).astype(np.int64),
            np.nan_to_num(direction).astype(np.int64),
            posts if np.isfinite(posts).all() else (np.arange(len(posts)) + 0.5) * length_km,
            length_km,
            damage / np.maximum(share, _SLIVER) * (weight @ share) / (weight @ damage),
        )

    def cells(self, track: int, direction: int, width_km: float) -> tuple[Integers, Floats]:
        """The numbers of the cells of that width from post 0 that hold places, and the highest multiple in each."""
        own = (self.track == track) & (self.direction == direction)
        numbers, which = np.unique(np.floor(self.middle_km[own] / width_km).astype(np.int64), return_inverse=True)
        np.maximum.at(worst := np.zeros(len(numbers)), which, self.multiple[own])
        return numbers, worst


def styles_of(multiples: Floats) -> np.ndarray:
    return np.array(list(SHADES))[np.searchsorted(_STARTS, multiples, "right") - 1]

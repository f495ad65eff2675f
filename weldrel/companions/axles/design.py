"""Statics of an axle with outside journals, and the safety factor of a section. Forces in N, lengths in mm."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, pi

from scipy.optimize import brentq

from weldrel.base.errors import InputError


@dataclass(frozen=True)
class Wheelset:
    """An axle's load and geometry. `forces` has the position and the size of each further vertical force."""

    load: float
    journal_span: float
    contact_span: float
    wheel_radius: float
    gravity_height: float
    friction: float
    torque_share: float
    forces: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        if self.journal_span <= self.contact_span:
            raise InputError("journal_span_mm must exceed contact_span_mm: only outside journals are covered.")
        if not all(self._between_wheels(position) for position, _ in self.forces):
            raise InputError("each of forces must lie between the wheels, measured from a journal's centre.")

    @property
    def overhang(self) -> float:
        """The distance from a journal's centre to the nearer wheel's contact point."""
        return (self.journal_span - self.contact_span) / 2

    def _between_wheels(self, position: float) -> bool:
        return self.overhang <= position <= self.journal_span - self.overhang

    def moments(self, position: float, vertical: float, lateral: float, conventional: bool) -> tuple[float, float]:
        """Return the bending moment and the torque in N·mm, with the lateral force acting whichever way is worse.

        `vertical` and `lateral` are the dynamic coefficients. The conventional method applies the vertical one to the
        tangential force too.
        """
        if not 0 < position < self.journal_span:
            raise InputError("position_mm must lie between the journals' centres.")
        mirrored = self.journal_span - position
        vertical_moment = max(abs(self._vertical_moment(x, vertical, lateral)) for x in (position, mirrored))
        tangential = self.friction * self.load * (1 + vertical if conventional else 1)
        horizontal_moment = tangential / 2 * min(position, mirrored, self.overhang)
        if not self._between_wheels(position):
            return hypot(vertical_moment, horizontal_moment), 0.0
        for place, force in self.forces:
            near, far = sorted((position - self.overhang, place - self.overhang))
            vertical_moment += force * near * (self.contact_span - far) / self.contact_span
        return hypot(vertical_moment, horizontal_moment), self.torque_share * tangential * self.wheel_radius

    def _vertical_moment(self, x: float, vertical: float, lateral: float) -> float:
        """Return the moment in the vertical plane, at `x` from the journal that the lateral force presses down."""
        half = (1 + vertical) * self.load / 2
        sideways = lateral * self.load
        transfer = sideways * self.gravity_height / self.journal_span
        if x < self.overhang:
            return (half + transfer) * x
        if x > self.journal_span - self.overhang:
            return (half - transfer) * (self.journal_span - x)
        rail = half + sideways * (self.gravity_height + self.wheel_radius) / self.contact_span
        return (half + transfer) * x - rail * (x - self.overhang) + sideways * self.wheel_radius


def section_modulus(diameter: float, bore: float) -> float:
    """Return the section modulus in bending of a round, perhaps hollow, section, in mm³."""
    if bore >= diameter:
        raise InputError("bore_mm must be smaller than the diameter.")
    return pi * (diameter**4 - bore**4) / (32 * diameter)


def safety_factor(bending: float, torsion: float, allowable_bending: float, allowable_torsion: float) -> float:
    """Return the safety factor under bending and torsion together (eq. 1, after Nagashima and Nakamura)."""
    return 1 / hypot(bending / allowable_bending, torsion / allowable_torsion)


def smallest_diameter(diameter: float, bore: float, factor: float, required: float) -> float:
    """Return the diameter at which a section with the safety `factor` would just have the `required` one.

    The safety factor is proportional to the section modulus.
    """
    needed = section_modulus(diameter, bore) * required / factor
    solid = (32 * needed / pi) ** (1 / 3)
    return float(brentq(lambda size: size**4 - bore**4 - solid**3 * size, max(bore, solid / 2), 2 * (bore + solid)))

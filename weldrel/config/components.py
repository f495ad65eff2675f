"""A rosette's shear and its stress along the weld, each with the strength against which it is counted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from weldrel.base.errors import InputError
from weldrel.config import codes
from weldrel.config.base import Section
from weldrel.config.welds import Joint, Strength

ACROSS = "across"
NAMES: tuple[Literal["shear", "along"], ...] = ("shear", "along")
# Assumed where no strength in shear is given: the codes' lower class for welds, with their usual scatter.
_ASSUMED_SHEAR = {"detail": {"code": "IIW", "class": codes.SHEAR_CLASSES[0], "sd_log": 0.46}}


class Component(Section):
    """The shear, or the stress along the weld, at one joint. `across` is the joint's own strength.

    A component that is not `assessed` stays out of the damage. It is counted against an assumed strength only to see
    how much that leaves out. `strength_name` is None if its strength is not one of the config's.
    """

    joint: str
    name: Literal["shear", "along"]
    assessed: bool
    strength_name: str | None
    strength: Strength
    across: Strength

    @property
    def is_shear_class(self) -> bool:
        """Whether it is shear against a code's detail class, whose line then has the slope for shear."""
        return self.name == "shear" and self.strength.detail is not None

    @property
    def fixed_slope(self) -> float | None:
        """The slope of its S-N line, or None if that is fitted."""
        return codes.SHEAR_SLOPE if self.is_shear_class else self.strength.fixed_slope


def components_of(joints: Mapping[str, Joint], strengths: Mapping[str, Strength]) -> Iterator[Component]:
    """Yield the components of all rosettes, in the order in which their signals follow those of the joints."""
    for joint_name, joint in joints.items():
        if not joint.rosette:
            continue
        for name in NAMES:
            given = getattr(joint, name)
            if given:
                strength = given.strength
            elif name == "along":
                strength = joint.strength
            else:
                strength = None
            yield Component(
                joint=joint_name,
                name=name,
                assessed=given is not None,
                strength_name=strength,
                strength=Strength.model_validate(_ASSUMED_SHEAR) if strength is None else strengths[strength],
                across=strengths[joint.strength],
            )


def problem_with(name: str, strength: Strength) -> str | None:
    """Say why a strength cannot serve the component of this name, or return None if it can."""
    if strength.fixed_slope is None:
        return "a fitted slope is checked only across the weld. Fix this one; for shear the codes take 5."
    detail = strength.detail
    classes = codes.SHEAR_CLASSES
    if name == "shear" and detail and codes.class_range(detail.code, detail.detail_class) > classes[-1]:
        return f"no code has a class in shear above {classes[-1]}. For welds they give {classes[0]} or {classes[-1]}."
    return None


def rosette_weights(angles_deg: Sequence[float], normal_deg: float, poisson: float, component: str) -> list[float]:
    """Return the weights that turn a rosette's strains into one stress over `E`, in plane stress."""
    # Imported here, so that planning a study with no rosette does not load numpy.
    import numpy as np

    def strain_along(angle_deg: float) -> np.ndarray:
        twice = np.radians(2 * (angle_deg - normal_deg))
        return np.array([1.0, np.cos(twice), np.sin(twice)])

    directions = np.array([strain_along(angle) for angle in angles_deg])
    if abs(np.linalg.det(directions)) < 0.05:
        raise InputError("the rosette's three gauges must point in three clearly different directions.")
    across = strain_along(normal_deg)
    along = strain_along(normal_deg + 90)
    wanted = {
        "across": (across + poisson * along) / (1 - poisson**2),
        "along": (along + poisson * across) / (1 - poisson**2),
        "shear": (strain_along(normal_deg + 45) - strain_along(normal_deg - 45)) / (2 * (1 + poisson)),
    }[component]
    return [float(weight) for weight in np.linalg.solve(directions.T, wanted)]

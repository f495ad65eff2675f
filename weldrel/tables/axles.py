"""The tables that `axles` writes."""

from typing import Annotated

from weldrel.tables.row import FITTED, Row, Unit

AxleName = Annotated[str, "The axle."]


class SectionCheck(Row, table="axle_design"):
    """Stresses and safety factor at each section, by each method."""

    axle: AxleName
    section: Annotated[str, "The section."]
    method: Annotated[str, "`new` or `conventional`."]
    position_mm: Annotated[float, Unit("mm"), "The distance from the journal's centre."]
    diameter_mm: Annotated[float, Unit("mm"), "As given."]
    bending_moment_knm: Annotated[float, Unit("kN·m"), "Vertical and horizontal combined."]
    torque_knm: Annotated[float, Unit("kN·m"), "Zero outside the wheels."]
    bending_mpa: Annotated[float, Unit("MPa"), "The bending stress, with the stress concentration."]
    torsion_mpa: Annotated[float, Unit("MPa"), "The torsional stress, with the stress concentration."]
    safety_factor: Annotated[float, "1 / √((σ/σs)² + (τ/τs)²)."]
    required_factor: Annotated[
        float | None, "The safety factor that is required. Null where the method leaves it to agreement."
    ] = None
    smallest_diameter_mm: Annotated[
        float | None, Unit("mm"), "The smallest diameter that reaches the required factor."
    ] = None
    verdict: Annotated[str | None, "`pass` or `fail`. Null with no required factor."] = None


class AxleStretch(Row, table="axle_stretches", within=FITTED):
    """The stress spectrum of each stretch, on the axle as assessed."""

    axle: AxleName
    stretch: Annotated[str, "Its name, or its row in the line's table."]
    axle_position: Annotated[int, "1 or 4."]
    source: Annotated[str, "`records`, `histogram`, `statistics`, `model` or `default`."]
    km: Annotated[float, Unit("km"), "Its length."]
    radius_m: Annotated[float | None, Unit("m"), "Null on straight or mixed track."] = None
    mean_mpa: Annotated[float, Unit("MPa"), "The mean of the stress amplitudes."]
    sd_mpa: Annotated[float, Unit("MPa"), "Their standard deviation."]
    equivalent_mpa: Annotated[float, Unit("MPa"), "Equivalent amplitude."]
    in_round_trip: Annotated[bool, "False for measurements that only feed the curve model."]


class RoundTrip(Row, table="axle_damage", within=FITTED):
    """Equivalent stress of the round trip, against the proven vehicle's."""

    axle: AxleName
    slope: Annotated[float, "The S-N slope m."]
    km: Annotated[float, Unit("km"), "The length of the line, one way."]
    equivalent_mpa: Annotated[float, Unit("MPa"), "Equivalent amplitude."]
    reference_mpa: Annotated[
        float | None, Unit("MPa"), "The largest equivalent amplitude among the proven vehicles."
    ] = None
    ratio: Annotated[float | None, "Reference over equivalent stress."] = None
    verdict: Annotated[str | None, "`pass` from a ratio of 1, `fail`, or `inconclusive`. Null with no reference."] = (
        None
    )
    acceleration_factor: Annotated[float | None, "A of the curve model. Null with no `line`, like the rest."] = None
    mean_factor: Annotated[float | None, "K of the curve model, with the radius in m."] = None
    mean_exponent: Annotated[float | None, "D of the curve model."] = None
    sd_factor: Annotated[float | None, "a of the curve model."] = None
    sd_exponent: Annotated[float | None, "b of the curve model."] = None
    sd_floor: Annotated[float | None, "c of the curve model."] = None

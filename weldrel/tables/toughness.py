"""The tables that `toughness` writes."""

from dataclasses import replace
from typing import Annotated

from weldrel.tables.row import FITTED, Row, StudyName, Unit

_IF_SETTLED = replace(FITTED, only_if="settled")


class DesignCtod(Row, table="toughness", within=FITTED):
    """Design CTOD."""

    study: StudyName
    method: Annotated[str, "`minimum`, `maximum_likelihood` or `charpy`."]
    n: Annotated[int, "The number of tests."]
    shape: Annotated[float, "Weibull shape of critical CTOD."]
    representative_mm: Annotated[float, Unit("mm"), "The value before the scatter factor."]
    scatter_factor: Annotated[float, "The factor by which it is divided."]
    design_ctod_mm: Annotated[float, Unit("mm"), "The design value."]
    reliability: Annotated[float, "Expected probability that the true CTOD is larger."]
    reliability_variance: Annotated[float, "Its variance."]
    temperature_shift_k: Annotated[
        float | None, Unit("K"), "The shift between the Charpy tests' temperature and the CTOD's."
    ] = None
    temperature_c: Annotated[float | None, Unit("°C"), "The temperature at which a CTOD from Charpy tests holds."] = (
        None
    )


class ScatterMode(Row, table="toughness_fits", within=FITTED):
    """Charpy scatter at each temperature: one row for each mode of each model."""

    study: StudyName
    temperature_c: Annotated[float, Unit("°C"), "The temperature of the tests."]
    model: Annotated[str, "`weibull` or `mixture`."]
    mode: Annotated[str, "`single`, `brittle` or `ductile`."]
    n: Annotated[int, "The number of tests."]
    censored: Annotated[int, "How many of them lay beyond the machine's capacity."]
    share: Annotated[float, _IF_SETTLED, "The mode's share of the model."]
    shape: Annotated[float, _IF_SETTLED, "Weibull shape."]
    scale_j: Annotated[float, _IF_SETTLED, Unit("J"), "Weibull scale."]
    location_j: Annotated[float, replace(_IF_SETTLED, absolute=1e-3), Unit("J"), "The least possible energy."]
    log_likelihood: Annotated[float, _IF_SETTLED, "The log-likelihood of the model."]
    chi_square_p: Annotated[
        float | None, _IF_SETTLED, "The χ² test's p-value; below 0.05 rejects the model. Null with too few tests."
    ] = None
    chosen: Annotated[bool, "True for the model with the lower Bayesian information criterion."]
    transition_c: Annotated[
        float | None, Unit("°C"), "Where half the tests are brittle. Null if the temperatures do not span it."
    ] = None
    settled: Annotated[bool, "False if other parameters fit about as well, as for any mixture that is not chosen."]


class TransitionCurve(Row, table="transition", within=FITTED):
    """The Charpy curve `lower + (upper − lower)/2·(1 + tanh((T − transition)/width))`."""

    study: StudyName
    n: Annotated[int, "The number of tests."]
    lower_shelf_j: Annotated[float, Unit("J"), "Fitted, or as given."]
    upper_shelf_j: Annotated[float, Unit("J"), "Fitted, or as given."]
    transition_c: Annotated[float, Unit("°C"), "Half-way between the shelves."]
    width_c: Annotated[float, Unit("K"), "Half the width of the transition."]
    band: Annotated[float, Unit("√J"), "Nine tests in ten lie within this × √energy of the curve."]
    t27j_c: Annotated[float | None, Unit("°C"), "Where the curve reaches 27 J. Null if it never does."] = None
    t41j_c: Annotated[float | None, Unit("°C"), "The same for 41 J."] = None


class TransitionSpecimen(Row, table="transition_specimens"):
    """The Charpy tests behind the curve."""

    study: StudyName
    temperature_c: Annotated[float, Unit("°C"), "The temperature of the test."]
    energy_j: Annotated[float, Unit("J"), "The absorbed energy."]
    censored: Annotated[bool, "True if the energy is a lower bound."]


class CharpySpecimen(Row, table="toughness_specimens"):
    """The Charpy tests behind the fits."""

    study: StudyName
    temperature_c: Annotated[float, Unit("°C"), "The temperature of the test."]
    energy_j: Annotated[float, Unit("J"), "The absorbed energy."]
    censored: Annotated[bool, "True if the energy is a lower bound."]

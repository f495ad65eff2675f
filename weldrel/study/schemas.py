"""Every result table and its columns. A line is `name | type | unit | description`."""

from dataclasses import dataclass

FORMAT = 1


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    unit: str
    description: str


@dataclass(frozen=True)
class Schema:
    description: str
    columns: tuple[Column, ...]


def _schema(description: str, *blocks: str) -> Schema:
    lines = [line for block in blocks for line in block.strip().splitlines()]
    return Schema(description, tuple(Column(*(part.strip() for part in line.split("|"))) for line in lines))


_ROUTE = "route | string | | The route, or `route/case` for a load case."
_JOINT = "joint | string | | The joint."
_ASSESSMENT = "assessment | string | | The assessment."
_SEGMENT_KM = "segment_km | double | km | The segment length."
_STUDY = "study | string | | The entry's name in the config."
_AXLE = "axle | string | | The axle."
_BOUNDS = """
    mean_log | double | | Mean of the natural logarithms.
    sd_log | double | | Their standard deviation.
    mu_bound | double | | Confidence bound of the mean, on the unfavourable side.
    sigma_bound | double | | Upper confidence bound of the standard deviation.
"""
_SPECIMEN = """
    line | int64 | | The line in the file of tests.
    stress_range_mpa | double | MPa | The stress range.
    cycles | double | | The life, or the cycles at which the test was stopped.
    runout | bool | | True if it did not fail.
"""
_ALLOWABLE = """
    allowable_km | double | km | Distance from new at which the failure probability reaches the target.
    allowable_km_distribution_free | double | km | The same by the guard. Null if all routes are statistics.
"""
_ANSWER = """
    safe_remaining_km | double | km | The answer: the smaller of the method's and the guard's remaining distance.
    safe_allowable_km | double | km | The same, from new.
    limited_by | string | | Which of the two it is: `method` or `guard`.
"""
_VERDICT = "verdict | string | | `pass`, `fail` or `inconclusive`. Null with no planned km."
_FRAME_BOUNDS = """
    failure_probability | double | | Of the worst joint: the lower bound for the frame.
    failure_probability_upper | double | | Sum over the joints, at most 1: the upper bound for the frame.
"""

SCHEMAS = {
    "segments": _schema(
        "Damage of each segment of each record, in the order of travel.",
        _ROUTE,
        "record | string | | The file.",
        _JOINT,
        """
        segment | int64 | | Counted from 1 in each record.
        start_km | double | km | From the record's start.
        end_km | double | km | From the record's start.
        damage | double | | Miner sum on the joint's S-N line.
        used | bool | | True if it enters the statistics.
        reason | string | | Why not: `partial`, `incomplete`, `excluded`, `duplicate` or `zero`.
        """,
    ),
    "spectra": _schema(
        "Counted cycles in 32 classes per octave, for routes with records or histograms.",
        _ROUTE,
        _JOINT,
        """
        stress_range_mpa | double | MPa | The range that does the class's damage.
        cycles | double | | Over all that was counted, used or not.
        cycles_per_km | double | 1/km | The same per counted km.
        """,
    ),
    "lognormality": _schema(
        "Tests of the logarithms of segment damage at each candidate length. Null below three segments.",
        _ROUTE,
        _JOINT,
        _SEGMENT_KM,
        """
        n | int64 | | Used segments.
        shapiro_p | double | | Shapiro-Wilk p-value; below 0.05 rejects the lognormal.
        anderson_statistic | double | | Anderson-Darling A².
        plot_correlation | double | | Correlation of the normal plot.
        autocorrelation | double | | At lag 1.
        chosen | bool | | True for the length in use.
        """,
    ),
    "load_bounds": _schema(
        "Statistics and confidence bounds of damage per segment.",
        _ROUTE,
        _JOINT,
        _SEGMENT_KM,
        "n | int64 | | Used segments.",
        _BOUNDS,
        """
        mean | double | | Mean of the damages themselves. Null for statistics, like the next four.
        sd | double | | Their standard deviation.
        correlation | double | | Lag-1 correlation where it is significantly positive, else 0.
        n_effective | double | | Independent segments that the sample is worth.
        mean_bound | double | | The guard's upper bound of the mean.
        """,
    ),
    "strength_bounds": _schema(
        "The S-N line and the confidence bounds of the critical damage.",
        """
        strength | string | | The strength.
        source | string | | `tests`, `statistics` or `detail`.
        slope | double | | m in N = C / S^m, S a range in MPa.
        log_c | double | | Natural logarithm of C.
        n | int64 | | Failures. Null for a detail class, whose scatter is assumed.
        runouts | int64 | | Run-outs among the tests.
        degrees_of_freedom | int64 | | n − 1, or n − 2 with a fitted slope.
        """,
        _BOUNDS,
        """
        sd_log_ml | double | | The maximum-likelihood scatter, before its correction for bias.
        slope_lower | double | | Lower confidence limit of a fitted slope.
        log_c_lower | double | | ln C refitted at that slope.
        """,
    ),
    "specimens": _schema("The fatigue tests as they were read.", "strength | string | | The strength.", _SPECIMEN),
    "assessments": _schema(
        "The verdict and the life of each joint.",
        _ASSESSMENT,
        _JOINT,
        """
        method | string | | The method that gave `failure_probability`.
        km | double | km | The planned distance; with an open last leg, that of the earlier legs.
        failure_probability | double | | After `km`.
        standard_error | double | | Of a Monte Carlo estimate.
        failure_probability_check | double | | By convolution, which resolves 1e-10.
        expected_damage | double | | E[DL] after `km`.
        psf | double | | Partial safety factor on strength.
        psf_load | double | | Partial safety factor on load, with `psf` and `form`.
        margin | double | | Factored strength less factored damage, with `psf` and `form`. Positive passes.
        design_damage | double | | The design point, with `form`.
        remaining_km | double | km | On the last leg's route, after the earlier legs.
        """,
        _ALLOWABLE,
        _ANSWER,
        """
        allowable_km_lower_slope | double | km | `allowable_km` at a fitted slope's lower confidence limit.
        required_stress_factor | double | | The factor on all stresses that puts the plan on the target.
        required_stress_factor_distribution_free | double | | The same by the guard.
        """,
        _VERDICT,
        """
        reason_code | string | | The kind of reason, such as `within`, `exceeds`, `guard` or `understated`.
        reason | string | | The reason in one sentence.
        """,
    ),
    "frames": _schema(
        "Each assessment for the whole frame.",
        _ASSESSMENT,
        """
        governing_joint | string | | The joint with the shortest safe distance.
        route | string | | The last leg's route.
        km | double | km | As in `assessments`.
        """,
        _FRAME_BOUNDS,
        _ANSWER,
        "verdict | string | | The worst among the joints.",
    ),
    "curves": _schema(
        "Failure probability against distance, going on along the last route.",
        _ASSESSMENT,
        _JOINT,
        "km | double | km | From new.",
        "failure_probability | double | | By the closed form where it holds, else by convolution.",
    ),
    "convergence": _schema(
        "The Monte Carlo estimate as it settled.",
        _ASSESSMENT,
        _JOINT,
        """
        trials | int64 | | So far.
        failure_probability | double | | The estimate.
        standard_error | double | | Its standard error.
        """,
    ),
    "planning": _schema(
        "What more testing would buy at today's sample statistics. The row with nothing added is today.",
        _ASSESSMENT,
        _JOINT,
        "more_specimens | int64 | | Further failures in fatigue tests.",
        "more_km | double | km | Further measured distance on each route of the service.",
        _ALLOWABLE,
        "safe_allowable_km | double | km | The smaller of the two.",
    ),
    "miner": _schema(
        "The conventional Miner sum, where a strength has a `design_curve` and every route a spectrum.",
        _ASSESSMENT,
        _JOINT,
        """
        km | double | km | As in `assessments`.
        miner_sum | double | | After `km`.
        allowable_sum | double | | From the config.
        allowable_km | double | km | At which the sum is reached. Null if it never is.
        within | bool | | True if the sum is within the allowable one. Null with no planned km.
        """,
    ),
    "fleet": _schema(
        "Each frame of the ledger on each route, most urgent frame first.",
        """
        rank | int64 | | By the remaining distance on the frame's own route.
        frame | string | | The frame.
        km | double | km | Run so far.
        """,
        _FRAME_BOUNDS,
        """
        governing_joint | string | | The joint most likely to have failed by now.
        verdict | string | | Of the distance run so far.
        route | string | | The route on which it would go on.
        current | bool | | True for the route of the frame's latest row.
        remaining_km | double | km | The least over the joints, by the method and by the guard.
        limiting_joint | string | | The joint that sets it.
        limited_by | string | | `method` or `guard`.
        remaining_years | double | years | Where a yearly distance is given.
        due_date | date32 | | Where a date is given as well. Null beyond the year 9999.
        """,
    ),
    "findings": _schema(
        "What is worth knowing about the data.",
        """
        severity | string | | `warning` or `info`.
        code | string | | The kind of finding.
        route | string | | Where it applies; null for everywhere, like the next two.
        record | string | | The file.
        joint | string | | The joint.
        message | string | | In English.
        details | string | | The message's numbers, as JSON.
        """,
    ),
    "psn": _schema(
        "Points of the P-S-N curves.",
        _STUDY,
        """
        method | string | | See the page on P-S-N curves.
        probability | double | | Of failure.
        stress_range_mpa | double | MPa | The stress range.
        cycles | double | | The life.
        """,
    ),
    "psn_strengths": _schema(
        "Strength at the reference life; for probit and staircase, at the run-out life.",
        _STUDY,
        """
        method | string | | As in `psn`, or `probit` or `staircase`.
        probability | double | | Of failure.
        cycles | double | | The life.
        stress_range_mpa | double | MPa | The strength.
        """,
    ),
    "psn_groups": _schema(
        "The sample at each stress level, and in each half decade of life.",
        _STUDY,
        """
        distribution | string | | `life` at a stress level, or `strength` at a life.
        level | double | | The stress range in MPa, or the life in cycles.
        failures | int64 | | In the group.
        runouts | int64 | | In the group.
        mean_log | double | | Of the failures' natural logarithms.
        sd_log | double | | Their standard deviation.
        skewness | double | | 0 for a lognormal.
        kurtosis | double | | 3 for a lognormal.
        shapiro_p | double | | Below 0.05 rejects the lognormal.
        """,
    ),
    "psn_fits": _schema(
        "Censored regression with lognormal and with Weibull lives.",
        _STUDY,
        """
        distribution | string | | `lognormal` or `weibull`.
        slope | double | | m.
        log_c | double | | ln C of the median (lognormal) or the characteristic life (Weibull).
        scale | double | | Maximum-likelihood σ of ln N, or 1 / Weibull shape.
        log_likelihood | double | | Of ln N. Both fits have as many parameters.
        preferred | bool | | True for the more likely one.
        design_probability | double | | The failure probability that the design line represents at its own point.
        design_probability_worst | double | | Its greatest over the tested stresses.
        """,
    ),
    "psn_specimens": _schema("The tests behind the P-S-N curves.", _STUDY, _SPECIMEN),
    "axle_design": _schema(
        "Stresses and safety factor at each section, by each method.",
        _AXLE,
        """
        section | string | | The section.
        method | string | | `new` or `conventional`.
        position_mm | double | mm | From the journal's centre.
        diameter_mm | double | mm | As given.
        bending_moment_knm | double | kN·m | Vertical and horizontal combined.
        torque_knm | double | kN·m | Zero outside the wheels.
        bending_mpa | double | MPa | With the stress concentration.
        torsion_mpa | double | MPa | With the stress concentration.
        safety_factor | double | | 1 / √((σ/σs)² + (τ/τs)²).
        required_factor | double | | Null where the method leaves it to agreement.
        smallest_diameter_mm | double | mm | That reaches the required factor.
        verdict | string | | `pass` or `fail`. Null with no required factor.
        """,
    ),
    "axle_stretches": _schema(
        "The stress spectrum of each stretch, on the axle as assessed.",
        _AXLE,
        """
        stretch | string | | Its name, or its row in the line's table.
        axle_position | int64 | | 1 or 4.
        source | string | | `records`, `histogram`, `statistics`, `model` or `default`.
        km | double | km | Its length.
        radius_m | double | m | Null on straight or mixed track.
        mean_mpa | double | MPa | Of the amplitudes.
        sd_mpa | double | MPa | Of the amplitudes.
        equivalent_mpa | double | MPa | Equivalent amplitude.
        in_round_trip | bool | | False for measurements that only feed the curve model.
        """,
    ),
    "axle_damage": _schema(
        "Equivalent stress of the round trip, against the proven vehicle's.",
        _AXLE,
        """
        slope | double | | m.
        km | double | km | One way.
        equivalent_mpa | double | MPa | Equivalent amplitude.
        reference_mpa | double | MPa | The largest of the proven vehicles.
        ratio | double | | Reference over equivalent stress.
        verdict | string | | `pass` from a ratio of 1, `fail`, or `inconclusive`. Null with no reference.
        acceleration_factor | double | | A of the curve model. Null with no `line`, like the rest.
        mean_factor | double | | K, with the radius in m.
        mean_exponent | double | | D.
        sd_factor | double | | a.
        sd_exponent | double | | b.
        sd_floor | double | | c.
        """,
    ),
    "toughness": _schema(
        "Design CTOD.",
        _STUDY,
        """
        method | string | | `minimum`, `maximum_likelihood` or `charpy`.
        n | int64 | | Tests.
        shape | double | | Weibull shape of critical CTOD.
        representative_mm | double | mm | The value before the scatter factor.
        scatter_factor | double | | Divides it.
        design_ctod_mm | double | mm | The result.
        reliability | double | | Expected probability that the true CTOD is larger.
        reliability_variance | double | | Its variance.
        temperature_shift_k | double | K | For Charpy tests.
        temperature_c | double | °C | At which a CTOD from Charpy tests holds.
        """,
    ),
    "toughness_fits": _schema(
        "Charpy scatter at each temperature: one row for each mode of each model.",
        _STUDY,
        """
        temperature_c | double | °C | Of the tests.
        model | string | | `weibull` or `mixture`.
        mode | string | | `single`, `brittle` or `ductile`.
        n | int64 | | Tests.
        censored | int64 | | Of them, beyond the machine.
        share | double | | Of the mode.
        shape | double | | Weibull shape.
        scale_j | double | J | Weibull scale.
        location_j | double | J | The least possible energy.
        log_likelihood | double | | Of the model.
        chi_square_p | double | | Below 0.05 rejects the model. Null with too few tests.
        chosen | bool | | True for the model with the lower Bayesian information criterion.
        transition_c | double | °C | Where half the tests are brittle. Null if the temperatures do not span it.
        """,
    ),
    "toughness_specimens": _schema(
        "The Charpy tests behind the fits.",
        _STUDY,
        """
        temperature_c | double | °C | Of the test.
        energy_j | double | J | Absorbed.
        censored | bool | | True if the energy is a lower bound.
        """,
    ),
}

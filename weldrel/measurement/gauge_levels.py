"""One model of every gauge's level, over all trips, load cases and routes.

A level is ln of the stress that does a gauge's damage per km on one visit to a place:

    level = the gauge's share at that place, in that direction + what all gauges have in common on that visit + scatter

A gauge that came loose or lost its gain shows as a fall of its share. Falls are sought between the spells of a load
case, and then between load cases. The scatter at each of these is taken from the other gauges.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from weldrel.base.arrays import Flags, Floats, Integers, mean_by
from weldrel.measurement import thresholds
from weldrel.measurement.spells import Comparison, Visits, compare_spells, robust_sd

# A gauge is compared with this many others: those that it follows best.
_PEERS = 5
# With fewer, one that rose cannot be told from another that fell, but by their own levels.
_PEERS_FOR_A_VOTE = 3
# An assumed scatter weighs as much as this many values.
_ASSUMED_VALUES = 3
# Stress rises at most with the speed to this power.
_SPEED_POWER = 1.5
# A visit stands out or not from the median of this many.
_NEIGHBOURS = 9
# A weak gauge is raised to at most this many times its own stress without the fall.
_MOST_PREDICTED = 1.5


@dataclass(frozen=True)
class CaseLevels:
    """The gauges of one load case."""

    route: str
    visits: Visits
    levels: Floats
    """A row for each gauge and a column for each visit. It is NaN where the gauge shows nothing."""
    channels: Sequence[str]
    """Rows with the same channel are one gauge, and cannot vouch for each other."""
    confirmed: Flags
    """The gauges that the user knows to be sound."""
    has_conditions: bool = False


@dataclass(frozen=True)
class GaugeFit:
    """What the model makes of one load case, in the shape of its levels."""

    falls: Floats
    """How far each level lies below what is expected. It is 0 where the gauge is sound."""
    predicted: Floats
    """What the other gauges and the gauge's sound visits predict, or NaN."""
    expected: Floats
    """The level that counts: the gauge's own where it is sound, and else what is expected of it."""


@dataclass(frozen=True)
class _Compared:
    """One row of a load case's levels, ready to be compared."""

    row: int
    levels: Floats
    """Those of the visits that tell its gain, and else NaN."""
    peers: list[int]
    is_intermittent: bool


def fit_gauges(cases: Sequence[CaseLevels]) -> list[GaugeFit]:
    """Fit each load case, and then compare the load cases with each other."""
    fits = [_fit_case(case) for case in cases]
    means = np.array([_mean_levels(case, fit) for case, fit in zip(cases, fits, strict=True)])
    return [
        _fit_of(case, fit.falls + lower[:, None], fit.predicted + lower[:, None])
        for case, fit, lower in zip(cases, fits, _falls_between_cases(cases, means), strict=True)
    ]


def _fit_of(case: CaseLevels, falls: Floats, predicted: Floats) -> GaugeFit:
    """Work out the expected levels. A weak gauge still shows the line, but a loose one shows only its noise."""
    scaled = case.levels + falls
    is_loose = (falls > -log(thresholds.LOOSE_GAIN)) & np.isfinite(predicted)
    # A prediction may rest on a few odd visits, so it adds only so much to what the gauge itself shows.
    raised = np.where(is_loose, predicted, np.minimum(np.fmax(scaled, predicted), scaled + log(_MOST_PREDICTED)))
    expected = np.where(falls > 0, np.fmax(raised, case.levels), case.levels)
    return GaugeFit(falls, predicted, np.where(np.isnan(case.levels), predicted, expected))


def _mean_levels(case: CaseLevels, fit: GaugeFit) -> Floats:
    """Return the level of each gauge's mean damage, at slope 3."""
    cubes = np.where(case.visits.is_telling, np.exp(3 * fit.expected), np.nan)
    counts = np.isfinite(cubes).sum(axis=1)
    means = np.nansum(cubes, axis=1) / np.where(counts >= thresholds.FEWEST_COMPARED_VISITS, counts, np.nan)
    return np.asarray(np.log(means) / 3)


# Within one load case


def _fit_case(case: CaseLevels) -> GaugeFit:
    """Compare each gauge with its own other visits, and then with its peers."""
    visits = case.visits
    telling = np.where(visits.is_telling, case.levels, np.nan)
    gauges = _compared_gauges(case, telling)
    # A faulty gauge would mislead those that it is a peer of. So each round sees the levels that are raised so far.
    by_level = np.array([_falls_of_level(case, gauge, telling[gauge.peers]) for gauge in gauges])
    raised = case.levels + by_level
    falls = np.maximum(by_level, [_falls_of_share(case, gauge, raised[gauge.peers]) for gauge in gauges])

    deepest = falls.max(axis=1)
    predicted = np.empty(case.levels.shape)
    for row in np.argsort(-deepest, kind="stable").tolist():
        peers = gauges[row].peers
        # Two gauges that only mirror each other are both raised.
        is_deeper = deepest[peers] > 1.2 * deepest[row]
        peer_levels = np.where(is_deeper[:, None], case.levels[peers] + falls[peers], raised[peers])
        if is_deeper.any():
            falls[row] = np.maximum(by_level[row], _falls_of_share(case, gauges[row], peer_levels))
        common = _common_level(visits, case.levels[row], peer_levels)
        sound = np.where(falls[row] > 0, np.nan, telling[row])
        by_peers = common + _usual_at_each_place(visits, sound - common)
        # With no other gauge there, nothing is known of a visit that this one missed.
        by_itself = np.where(falls[row] > 0, _usual_at_each_place(visits, sound), np.nan)
        predicted[row] = np.where(np.isfinite(by_peers), by_peers, by_itself)
    return _fit_of(case, falls, predicted)


def _compared_gauges(case: CaseLevels, telling: Floats) -> list[_Compared]:
    """Give each gauge its peers, and set aside the visits on which an intermittent one stands out."""
    rows = range(len(telling))
    peers = [_peers_of(row, telling, case.channels) for row in rows]
    outstanding = [_outstanding_visits(case, row, case.levels[peers[row]]) for row in rows]
    gauges = []
    for row in rows:
        # A gauge that works only now and then tells little of the others.
        steady_peers = [other for other in peers[row] if not outstanding[other].any()]
        levels = np.where(outstanding[row], np.nan, telling[row])
        if outstanding[row].any() and _is_idle_between(case.levels[row], outstanding[row]):
            levels[:] = np.nan
        gauges.append(_Compared(row, levels, steady_peers, bool(outstanding[row].any())))
    return gauges


def _outstanding_visits(case: CaseLevels, row: int, peers: Floats) -> Flags:
    """Mark the single visits that stand far above the gauge's usual share, if they hold much of its damage."""
    levels = case.levels[row]
    shares = levels - _common_level(case.visits, levels, peers) if len(peers) else levels
    is_known = np.isfinite(shares)
    stands_out = np.zeros(len(levels), bool)
    if is_known.sum() < _NEIGHBOURS:
        return stands_out
    neighbours = sliding_window_view(np.pad(shares[is_known], _NEIGHBOURS // 2, "reflect"), _NEIGHBOURS)
    above = shares[is_known] - np.median(neighbours, axis=1)
    stands_out[is_known] = above > log(thresholds.INTERMITTENT_RATIO["with peers" if len(peers) else "alone"])
    damage = np.exp(3 * levels)
    return stands_out & (stands_out.sum() > 1) & (damage[stands_out].sum() > damage[is_known].sum() / 3)


def _is_idle_between(levels: Floats, outstanding: Flags) -> bool:
    """Tell whether an intermittent gauge shows too little between its peaks for that to tell its gain."""
    height = np.median(levels[outstanding]) - np.nanquantile(levels[~outstanding], 0.25)
    return bool(height > log(thresholds.INTERMITTENT_RATIO["alone"]))


def _falls_of_peaks(visits: Visits, levels: Floats) -> Floats:
    """Find the long trips on which an intermittent gauge never came near its usual highest level."""
    peaks = np.full(visits.trip.max() + 1, np.nan)
    np.fmax.at(peaks, visits.trip, levels)
    sizes = np.bincount(visits.trip, np.isfinite(levels))
    is_long = sizes >= sizes.max() / 2
    falls = np.quantile(peaks[is_long], 0.75) - peaks
    return np.where(is_long & (falls > -log(thresholds.LOST_LEVEL["alone"])), falls, 0.0)[visits.trip]


def _peers_of(gauge: int, levels: Floats, channels: Sequence[str]) -> list[int]:
    """Pick the gauges that this one follows best from visit to visit. A step in gain hardly changes that."""
    scatters = {}
    for other, channel in enumerate(channels):
        if channel == channels[gauge] or channels.index(channel) != other:
            continue
        apart = levels[gauge] - levels[other]
        apart = apart[np.isfinite(apart)]
        # One signal under two names, such as a column's name and its number, is no peer.
        if len(apart) >= thresholds.FEWEST_COMPARED_VISITS and np.ptp(apart) > 1e-6:
            scatters[other] = robust_sd(np.diff(apart))
    return sorted(scatters, key=scatters.__getitem__)[:_PEERS]


def _common_level(visits: Visits, levels: Floats, peers: Floats) -> Floats:
    """Return, for each visit, the median of what the peers show, each moved to the usual height of `levels`."""
    moved = []
    for peer in peers:
        apart = (levels - peer)[visits.is_telling]
        if np.isfinite(apart).any():
            moved.append(peer + np.nanmedian(apart))
    if not moved:
        return np.full(len(levels), np.nan)
    # NaN sorts last, so the two middle values follow from the count.
    ranked = np.sort(moved, axis=0)
    count = np.isfinite(ranked).sum(axis=0)
    columns = np.arange(len(levels))
    return np.asarray(ranked[np.maximum(count - 1, 0) // 2, columns] + ranked[count // 2 - (count == 0), columns]) / 2


def _compare_shares(visits: Visits, levels: Floats, peers: Floats) -> Comparison:
    levels = np.where(visits.is_telling, levels, np.nan)
    return compare_spells(visits, levels - _common_level(visits, levels, peers), levels)


def _scatter(values: Floats, assumed: float) -> float:
    """Blend the scatter of some values about zero with an assumed one."""
    shown = robust_sd(values) if len(values) else 0.0
    return float(np.sqrt((len(values) * shown**2 + _ASSUMED_VALUES * assumed**2) / (len(values) + _ASSUMED_VALUES)))


def _is_at_fault(fall: Floats, own_fall: Floats, is_outvoted: bool, load_differs: bool) -> Flags:
    """Tell whether a gauge's share fell because of the gauge, and not because a single peer rose.

    Under a heavier load a gauge can lose gain and still keep its own level.
    """
    least = -fall / 2 if load_differs else fall / 4
    return np.asarray((own_fall > least) | is_outvoted)


def _falls_of_share(case: CaseLevels, gauge: _Compared, peers: Floats) -> Floats:
    """Find where a gauge's share of the common level fell by more than its peers scatter among themselves."""
    own = _compare_shares(case.visits, gauge.levels, peers)
    least = -log(thresholds.WEAK_GAIN["trips"])
    if case.confirmed[gauge.row] or not np.any(own.fall > least):
        return np.zeros(len(gauge.levels))
    deviations = [
        _compare_shares(case.visits, peer, np.delete(peers, number, axis=0)).deviations
        for number, peer in enumerate(peers)
    ]
    assumed = thresholds.SHARE_SD["load cases" if case.has_conditions else "trips"]
    scatter = _scatter(np.concatenate(deviations), assumed)
    limit = np.maximum(thresholds.FALL_SDS["trips"] * np.hypot(scatter, own.error), least)
    # Between its peaks an intermittent gauge may show only noise, which follows no peer.
    follows = not gauge.is_intermittent
    is_outvoted = follows and len(peers) >= _PEERS_FOR_A_VOTE
    is_at_fault = _is_at_fault(own.fall, own.second_fall, is_outvoted, follows and case.has_conditions)
    return own.by_visit((own.fall > limit) & is_at_fault)


def _falls_of_level(case: CaseLevels, gauge: _Compared, peers: Floats) -> Floats:
    """Find where a gauge's own level fell by more than a gentler trip or a lower speed explains.

    That also finds a fault of most or all gauges at once. Beside peers it needs other visits to the same places, since
    all gauges may well be quiet on new ground.
    """
    visits = case.visits
    levels = gauge.levels
    if case.confirmed[gauge.row]:
        return np.zeros(len(levels))
    own = compare_spells(visits, levels, levels - _SPEED_POWER * visits.log_speed)
    is_alone = own.mean_of(np.isfinite(peers).sum(axis=0) > 0) < 0.5
    certain_fall = np.where(own.fall > thresholds.FALL_SDS["trips"] * own.error, own.fall, 0.0)
    unexplained = np.minimum(certain_fall, own.second_fall) * (is_alone | own.is_repeated)
    limit = -np.log(np.where(is_alone, thresholds.LOST_LEVEL["alone"], thresholds.LOST_LEVEL["with peers"]))
    falls = own.by_visit(unexplained > limit)

    # A trip on which one peer worked as hard as ever was not gentle.
    suspect = own.by_visit(unexplained > -log(thresholds.LOST_LEVEL["beside a steady peer"]))
    # Several gauges may fail at once, but they seldom mend at once. Then the steady one has more likely failed.
    suspect[: np.argmax(np.isfinite(levels) & (suspect == 0))] = 0
    if suspect.any() and not case.has_conditions:
        for peer in peers:
            beside = compare_spells(visits, levels, peer)
            falls = np.maximum(falls, np.minimum(suspect, beside.by_visit(beside.second_fall < beside.fall / 4)))
    if gauge.is_intermittent:
        return np.maximum(falls, _falls_of_peaks(visits, case.levels[gauge.row]))
    return falls


def _usual_at_each_place(visits: Visits, values: Floats) -> Floats:
    """Return, for each visit, the mean of the known values at its place, or else in its direction, or else of all.

    The mean is that of the damage, at slope 3.
    """
    highest = np.nanmax(values, initial=-np.inf)
    cubes = np.exp(3 * (values - highest))
    usual = mean_by(visits.place, cubes)
    for groups in (visits.direction + 1, np.zeros(len(values), np.int64)):
        usual = np.where(np.isnan(usual), mean_by(groups, cubes), usual)
    return np.asarray(np.log(usual) / 3 + highest)


# Between load cases


def _falls_between_cases(cases: Sequence[CaseLevels], means: Floats) -> Floats:
    """Return how far each gauge in each load case lies below what another load case expects of it."""
    falls = np.zeros(means.shape)
    for number, case in enumerate(cases):
        for other, compared in enumerate(cases):
            if other != number:
                kind = "load cases" if case.route == compared.route else "routes"
                found = _falls_against(means[other] - means[number], case.channels, kind)
                falls[number] = np.maximum(falls[number], found * ~case.confirmed)
    return falls


def _falls_against(own_falls: Floats, channels: Sequence[str], kind: str) -> Floats:
    """Find the gauges that fell further from one load case to another than the rest did, given each one's fall."""
    falls = np.zeros(len(own_falls))
    distinct = np.array([channels.index(channel) for channel in dict.fromkeys(channels)])
    distinct = distinct[np.isfinite(own_falls[distinct])]
    for gauge in np.flatnonzero(np.isfinite(own_falls)).tolist():
        others = own_falls[[other for other in distinct if channels[other] != channels[gauge]]]
        others = others[np.abs(others - own_falls[gauge]) > 1e-9]
        if not len(others):
            continue
        common = float(np.median(others))
        # The median uses up one of the values, so the nearest to it says nothing of the scatter.
        scatter = _scatter(np.sort(np.abs(others - common))[1:], thresholds.SHARE_SD[kind])
        limit = max(thresholds.FALL_SDS[kind] * scatter, -log(thresholds.WEAK_GAIN[kind]))
        fall = own_falls[gauge] - common
        is_outvoted = len(others) >= _PEERS_FOR_A_VOTE
        if fall > limit and _is_at_fault(fall, own_falls[gauge], is_outvoted, load_differs=kind == "load cases"):
            falls[gauge] = fall
    return falls


def runs_of_falls(falls: Floats, trips: Integers) -> list[tuple[int, int]]:
    """Return the first and the last visit of each stretch of one trip over which a gauge is low."""
    key = np.where(falls > 0, trips, -1)
    starts = np.flatnonzero(np.diff(key, prepend=-2)).tolist()
    return [(start, end - 1) for start, end in zip(starts, [*starts[1:], len(key)], strict=True) if key[start] >= 0]

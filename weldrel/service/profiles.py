"""Laying trips with no known position over one another, by the profile of their damage."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from weldrel.base.arrays import Flags, Floats, Integers

# A trip repeats a stretch of the longest one if their profiles match this many standard errors above chance.
_MATCH = 4.5
# A trip of this share of the longest one's length is the same run, one way or the other.
_ALMOST_WHOLE = 0.7


def _profiles(damage: Floats, km: Floats) -> Floats:
    """Each row standardised. Roots, so that one severe place does not decide."""
    roots = np.sqrt(damage / np.maximum(km, km.max(axis=1, keepdims=True) / 2))
    centred = roots - roots.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-150))


def places_by_profile(trips: Sequence[Integers], damage: Floats, km: Floats) -> tuple[Integers, Flags]:
    """The place of each segment on the longest trip, and for each trip whether its profile proves it a repeat.

    `trips` are each one's rows in the order of travel. Short trips that match nowhere are all laid at the start, which
    is the reading that claims the least.
    """
    places = np.zeros(len(damage), np.int64)
    matches = np.zeros(len(trips), bool)
    sizes = np.array([len(rows) for rows in trips])
    longest = int(np.argmax(sizes))
    reference = _profiles(damage[trips[longest]][None], km[trips[longest]][None])[0]
    for size in np.unique(sizes).tolist():
        numbers = np.flatnonzero(sizes == size)
        rows = np.array([trips[number] for number in numbers.tolist()])
        own = _profiles(damage[rows], km[rows])
        windows = sliding_window_view(reference, size)
        # Rounded, so that a tie falls the same way on every processor.
        scores = np.hstack([np.einsum("ts,ws->tw", way, windows) for way in (own, own[:, ::-1])]).round(6)
        matches[numbers] = scores.max(axis=1) > _MATCH * np.sqrt(size)
        best = np.where(matches[numbers] | (size >= _ALMOST_WHOLE * sizes[longest]), np.argmax(scores, axis=1), 0)
        is_reversed, start = np.divmod(best, len(windows))
        places[rows] = start[:, None] + np.where(is_reversed[:, None], np.arange(size)[::-1], np.arange(size))
    places[trips[longest]] = np.arange(sizes[longest])
    matches[longest] = False
    return places, matches

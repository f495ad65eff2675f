"""Kilometre posts from GPS tracks laid over one another."""

from itertools import product
from math import dist, floor

import numpy as np

from weldrel.base.arrays import Floats

# Within this distance of the line a point lies on it: parallel tracks and a poor fix are still the same place.
_NEAR_KM = 0.08
_Point = list[float]


class Line:
    """Grows at either end as trips run beyond it. Post 0 is where the first trip starts, and its posts rise."""

    def __init__(self) -> None:
        self._cells: dict[tuple[int, ...], list[tuple[_Point, _Point, float]]] = {}
        self._low, self._high = np.inf, -np.inf

    def posts_of(self, km: Floats, points: Floats) -> Floats:
        """`points` are in space, at most 50 m apart, at a trip's own `km`. NaN where it is off the line."""
        posts = np.full(len(km), np.nan)
        known = np.flatnonzero(np.isfinite(points[:, 0]))
        if len(known) > 1:
            self._follow(known, km, points, posts)
            if np.isnan(posts[known[0]]):
                self._follow(known[::-1], km, points, posts)
        return posts

    def _follow(self, order: np.ndarray, km: Floats, points: Floats, posts: Floats) -> None:
        headings = np.gradient(points[order], axis=0)
        headings /= np.maximum(np.linalg.norm(headings, axis=1, keepdims=True), 1e-12)
        growing, before = 0, 0
        for number, point, heading in zip(order.tolist(), points[order].tolist(), headings.tolist(), strict=True):
            post, onward = self._nearest(point, heading)
            if not self._cells:
                post, growing = 0.0, 1
            elif post is not None and self._low <= post <= self._high and not growing * onward > 0:
                growing = 0
            elif growing and (post is None or growing * onward > 0):
                # By the trip's own distance, which the noise of the fixes does not lengthen.
                post = posts[before] + growing * abs(km[number] - km[before])
            elif post is not None:
                growing = 1 if post > self._high else -1
                growing *= growing * onward > 0
            if post is not None:
                posts[number] = post
                if growing:
                    cell = self._cells.setdefault(tuple(floor(x / (2 * _NEAR_KM)) for x in point), [])
                    cell.append((point, [growing * x for x in heading], post))
                    self._low, self._high = min(self._low, post), max(self._high, post)
            before = number

    def _nearest(self, point: _Point, heading: _Point) -> tuple[float | None, float]:
        """The post, and how much the heading agrees with rising posts."""
        cells = product(*((floor(x / (2 * _NEAR_KM) - 0.5), floor(x / (2 * _NEAR_KM) + 0.5)) for x in point))
        near = [vertex for cell in cells for vertex in self._cells.get(cell, ())]
        if not near:
            return None, 0.0
        place, rising, post = min(near, key=lambda vertex: dist(vertex[0], point))
        if dist(place, point) > _NEAR_KM:
            return None, 0.0
        along = sum((x - origin) * unit for x, origin, unit in zip(point, place, rising, strict=True))
        return post + along, sum(a * b for a, b in zip(heading, rising, strict=True))

"""How the bogie frame answers at each gauge, and which gauges give each joint's stress."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.railway.choices import MAX_GAUGES, Choices
from benchmarks.railway.streams import FIRST_GAUGES, Floats, stream, uniform_by_gauge

# The first is judged: the true life is its life, and the faults strike its gauge.
JOINTS = ("bracket", "transom", "seat", "hanger", "lug", "web")
JOINT = JOINTS[0]
# Linear extrapolation to a weld's toe, from gauges at 0.4 and 1.0 or at 0.5 and 1.5 times the plate's thickness.
_HOT_SPOT_WEIGHTS = ((1.67, -0.67), (1.5, -0.5))


@dataclass(frozen=True)
class Frame:
    """Each gauge's own response, by gauge. The first gauge is the most stressed."""

    size_mpa: Floats
    lever: Floats  # the steady stress in curves, per m/s²
    curve_gain: Floats  # the rise of the vibration in curves, per m/s²
    speed_exponent: Floats
    direction_factor: Floats  # by gauge and direction
    load_exponent: Floats  # a load with a factor f on the first gauge's damage has f to this power
    brake_gauge: int | None
    mixing: Floats  # the gauges' stresses are this matrix times their own responses


def plain_frame(seed: int, gauges: int) -> Frame:
    """Draw a frame whose gauges differ only in size, and in their steady stress in curves."""
    rng = stream(seed, "frame")
    first_mpa = rng.uniform(3.5, 6)
    shares = rng.uniform(0.5, 0.8, FIRST_GAUGES - 1)
    further_shares = stream(seed, "further gauges").uniform(0.5, 0.8, MAX_GAUGES - FIRST_GAUGES)
    return Frame(
        size_mpa=first_mpa * np.concatenate([[1], shares, further_shares])[:gauges],
        lever=uniform_by_gauge(rng, -2, 2)[:gauges],
        curve_gain=np.zeros(gauges),
        speed_exponent=np.ones(gauges),
        direction_factor=np.ones((gauges, 2)),
        load_exponent=np.ones(gauges),
        brake_gauge=None,
        mixing=np.eye(gauges),
    )


def draw_frame(seed: int, choices: Choices) -> Frame:
    frame = plain_frame(seed, choices.gauges)
    if choices.mixed_loads:
        frame = _with_mixed_loads(stream(seed, "mixed loads"), frame)
    if choices.brake_gauge:
        frame = replace(frame, brake_gauge=0 if choices.brake_gauge == "judged" else choices.gauges - 1)
    if choices.joints == "hot spot":
        frame = _with_hot_spot_pair(stream(seed, "hot spot"), frame)
    return frame


def _with_mixed_loads(rng: np.random.Generator, frame: Frame) -> Frame:
    gauges = len(frame.size_mpa)
    # A gauge works up to twice as hard when its axle leads, which is outward for some and homeward for others.
    leading = 2 ** rng.triangular(-1, 0, 1, gauges)
    return replace(
        frame,
        curve_gain=rng.uniform(0, 1, gauges),
        speed_exponent=rng.uniform(0.5, 1.6, gauges),
        direction_factor=np.column_stack([np.sqrt(leading), 1 / np.sqrt(leading)]),
        load_exponent=np.append(1, rng.uniform(0.2, 1.6, gauges - 1)),
    )


def _with_hot_spot_pair(rng: np.random.Generator, frame: Frame) -> Frame:
    """Put the second gauge just behind the first, where it shows most of that stress and little of its own."""
    mixing = frame.mixing.copy()
    mixing[1, 0] = rng.uniform(0.65, 0.92)
    mixing[1, 1] = rng.uniform(0.05, 0.2)
    return replace(frame, mixing=mixing)


def on_another_route(rng: np.random.Generator, frame: Frame) -> Frame:
    """Give each gauge another share of the stress: up to 1.5 times more or less."""
    spread = rng.uniform(1.15, 1.5)
    return replace(frame, size_mpa=frame.size_mpa * spread ** rng.uniform(-1, 1, len(frame.size_mpa)))


def draw_joints(seed: int, choices: Choices) -> dict[str, Floats]:
    """Draw each joint's weights on the gauges. A gauge has a joint of its own, unless it is the second of a pair."""
    rng = stream(seed, "joints")
    weights = np.eye(choices.gauges)
    if choices.joints == "sums":
        weights += (1 - weights) * rng.uniform(0.08, 0.35, weights.shape).round(2)
    if choices.joints == "hot spot":
        weights[0, :2] = _HOT_SPOT_WEIGHTS[rng.integers(len(_HOT_SPOT_WEIGHTS))]
        weights = np.delete(weights, 1, axis=0)
    return dict(zip(JOINTS, weights, strict=False))

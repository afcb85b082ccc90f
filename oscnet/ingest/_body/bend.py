"""The lasting bend of a long body, as along the wall of an arena, which would mix up its rows of legs."""

import numpy as np

from oscnet._support.values import Floats

# Chosen, and tried on synthetic bodies.
_FEWEST_LEGS = 10
_CLEAR = 4.0  # the depth of the bend, over the legs' scatter about their rows
_ITERATIONS = 3


def straightened(flat: Floats, legs: list[int], ends: list[int]) -> Floats:
    """`flat[part, (backward, right)]` along and across the arc of the body, if its legs show one."""
    tips = flat[legs][~np.isnan(flat[legs]).any(axis=1)]
    centre = _centre_of_bend(tips) if len(tips) >= _FEWEST_LEGS else None
    if centre is None:
        return flat
    middle, inward = tips.mean(axis=0), np.sign(centre[1] - tips[:, 1].mean())
    spokes = (flat - centre) @ [1, 1j] / ((middle - centre) @ [1, 1j])
    distances = np.linalg.norm(flat - centre, axis=1)
    radius = np.nanmean(distances[ends or legs])
    return np.column_stack([middle[0] + inward * radius * np.angle(spokes), inward * (radius - distances)])


def _centre_of_bend(tips: Floats) -> Floats | None:
    """That of two concentric circles, one for each row."""
    middle = tips.mean(axis=0)
    along, right = (tips - middle).T
    # Rows far apart are split best by a line, and close ones by a first circle through both.
    starts = (np.sign(right), np.zeros_like(right))
    scatter, curvature, slope = min(_circles(along, right, start) for start in starts)
    depth, is_long = abs(curvature) * np.ptp(along) ** 2 / 8, np.ptp(along) > np.ptp(right)
    if not (is_long and depth > max(_CLEAR * scatter, 1e-6 * np.ptp(along))):
        return None
    return middle + np.array([-slope, 1]) / curvature


def _circles(along: Floats, right: Floats, row: Floats) -> tuple[float, float, float]:
    """The scatter about them, their curvature and their slope, from a first guess of each `row` as ±1."""
    for _ in range(_ITERATIONS):
        terms = np.column_stack([(along**2 + right**2) / 2, along, np.ones_like(along), row])
        sizes = np.linalg.lstsq(terms, right)[0]
        row = np.sign(right - terms[:, :3] @ sizes[:3])
    return float(np.std(right - terms @ sizes)), sizes[0], sizes[1]

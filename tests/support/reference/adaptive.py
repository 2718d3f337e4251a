"""The adaptive spline from its definition, in dense NumPy."""

from itertools import combinations_with_replacement

import numpy as np

POWERS = (1, 1.5, 2, 3, 5)


def patches(points, margin, crowd, box=None):
    """Each patch's low and high corner, in the order of the halving."""
    low, high = box = np.array([points.min(0), points.max(0)]) if box is None else box
    held = points[in_support(points, box, margin)]
    if len(held) <= crowd and not has_cluster(held, np.max(high - low)):
        return [box]
    axis = np.argmax(high - low)
    lower, upper = box.copy(), box.copy()
    lower[1, axis] = upper[0, axis] = box[:, axis].mean()
    return patches(points, margin, crowd, lower) + patches(points, margin, crowd, upper)


def has_cluster(points, side):
    gaps = np.abs(points[:, None] - points).max(-1, initial=0) + side * np.eye(len(points))
    return (gaps < 3e-14 * side).any() or ((gaps < 1e-9 * side).sum(1) > 1).any()


def in_support(points, box, margin):
    low, high = box
    return ((points >= low - margin * (high - low)) & (points <= high + margin * (high - low))).all(1)


def spline(nodes, values, queries, power, ridge=0.0):
    def basis(points):
        r = np.linalg.norm(points[:, None] - nodes, axis=-1)
        kernel = r**2 * np.log(r + (r == 0)) if power == 2 else r**power * (1 if power == 3 else -1)
        degrees = range({1: 1, 1.5: 1, 2: 2, 3: 2, 5: 3}[power])
        axes = [list(c) for degree in degrees for c in combinations_with_replacement(range(nodes.shape[1]), degree)]
        return np.column_stack([kernel, *(points[:, chosen].prod(1) for chosen in axes)])

    top = basis(nodes)
    matrix = np.zeros((top.shape[1],) * 2)
    matrix[: len(nodes)], matrix[:, : len(nodes)] = top, top.T
    matrix[range(len(nodes)), range(len(nodes))] = ridge
    return basis(queries) @ np.linalg.solve(matrix, np.pad(values, (0, len(matrix) - len(nodes))))


def weight(box, whole, margin, queries):
    low, high = box
    ramp = 2 * margin * (high - low)
    rise = np.where(low > whole[0], (queries - low) / ramp + 0.5, 1)
    fall = np.where(high < whole[1], (high - queries) / ramp + 0.5, 1)
    t = np.clip(np.minimum(rise, fall), 0, 1)
    return (t**2 * (3 - 2 * t)).prod(1)


def surface(f, queries):
    """It takes the patches, which test_patches.py checks on their own, and each patch's power from the stored fit."""
    (group,) = f.__getstate__()["parts"]
    geometry = group["geometry"]
    rows = group["nodes"]["rows"][geometry.get("order", slice(None))]
    x, values = f.points[rows], f.values[rows]
    scales = np.sort(geometry["scale"][geometry["owned"] > 0])
    total, weights = np.zeros((2, len(queries)))
    for patch, box in enumerate(geometry["box"]):
        node = geometry["member"][patch, : geometry["members"][patch]] - 1
        power = POWERS[group["fit"]["kernel"][patch, 0] - 1]
        centre, unit = box.mean(0), scales[len(scales) // 2]
        own = weight(box, [x.min(0), x.max(0)], geometry["margin"], queries)
        total += own * spline((x[node] - centre) / unit, values[node], (queries - centre) / unit, power, f.smoothing)
        weights += own
    return total / weights

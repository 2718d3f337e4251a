"""The legacy routines, with Fortran's names and argument order; lengths are inferred and outputs returned.

`ifail` chooses what an error does: 0 raises `IfailError`, a negative value warns with `IfailWarning`
and returns the code, and a positive one returns the code silently. docs/legacy.md lists the codes.
Evaluation points may be scalars or arrays of one shape, and the results have that shape.

>>> import numpy as np
>>> x, y = np.random.default_rng(0).random((2, 50))
>>> iq, rq, ifail = e01sgf(x, y, x * y)
>>> q, qx, qy, ifail = e01shf(x, y, x * y, iq, rq, 0.5, 0.4)
>>> [round(float(result), 9) for result in (q, qx, qy)]
[0.2, 0.4, 0.5]
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import INT32_MAX, Array, Floats, Ints
from ._kernels import core
from ._legacy_arrays import (
    fortran_integer,
    in_place,
    integer_workspace,
    node_arrays,
    point_arrays,
    real_vector,
)

__all__ = [
    "IfailError",
    "IfailWarning",
    "e01sef",
    "e01sff",
    "e01sgf",
    "e01shf",
    "e01tgf",
    "e01thf",
    "fntgen",
    "fntval",
    "lotps",
]

_TOO_LARGE = (1, b"M is too large: a 32-bit INTEGER cannot hold the sizes of the workspaces.")


class IfailError(ValueError):
    """A routine failed after entry with ``ifail=0``. `ifail` is its code, and `routine` its name."""

    def __init__(self, routine: str, ifail: int, detail: str = "") -> None:
        super().__init__(routine, ifail, detail)
        self.routine = routine
        self.ifail = ifail

    def __str__(self) -> str:
        return f"{self.routine} failed with IFAIL = {self.ifail}. {self.args[2]}"


class IfailWarning(UserWarning):
    """A routine failed after entry with a negative `ifail`."""


class _AllocationError(IfailError, MemoryError):
    """Code -999, which is both."""


def _conclude(routine: str, ifail: int, code: int, message: bytes, depth: int = 3) -> int:
    if code and ifail <= 0:
        error = (_AllocationError if code == -999 else IfailError)(routine, code, message.decode().strip())
        if ifail == 0:
            raise error
        warnings.warn(str(error), IfailWarning, stacklevel=depth)
    return code


def e01sef(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    rnw: float = 0.0,
    rnq: float = 0.0,
    nw: int = 0,
    nq: int = 0,
    ifail: int = 0,
) -> tuple[float, float, Floats, int, int]:
    """Fit Franke and Nielson's Method I. Returns ``rnw, rnq, fnodes, minnq, ifail``."""
    nodes = node_arrays(x=x, y=y, f=f)
    m = len(nodes[0])
    if 6 * m > INT32_MAX:
        return rnw, rnq, np.zeros(0), 0, _conclude("E01SEF", ifail, *_TOO_LARGE)
    fnodes = np.zeros(5 * m)
    counts = fortran_integer("nw", nw), fortran_integer("nq", nq)
    rnw, rnq, minnq, *outcome = core.legacy_method1_fit(
        *nodes, float(rnw), float(rnq), *counts, fnodes, np.empty(5 * m)
    )
    return rnw, rnq, fnodes, minnq, _conclude("E01SEF", ifail, *outcome)


def e01sff(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    rnw: float,
    fnodes: ArrayLike,
    px: ArrayLike,
    py: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, int]:
    """Evaluate an `e01sef` fit. Returns ``pf, ifail``; `pf` is 0 where no node is closer than `rnw`."""
    nodes = node_arrays(x=x, y=y, f=f)
    coefficients = real_vector("fnodes", fnodes)
    if len(coefficients) != 5 * len(nodes[0]):
        raise ValueError(f"fnodes must have 5 * {len(nodes[0])} elements, not {len(coefficients)}")
    points, shape = point_arrays(px=px, py=py)
    pf = np.zeros(len(points[0]))
    outcome = core.legacy_method1_evaluate(*nodes, float(rnw), coefficients, *points, pf)
    return pf.reshape(shape)[()], _conclude("E01SFF", ifail, *outcome)


def _fit(routine: str, ifail: int, sizes: tuple[int, int], call: Any, *arguments: Any) -> tuple[Ints, Floats, int]:
    too_large = max(sizes) > INT32_MAX
    iq, rq = np.zeros(0 if too_large else sizes[0], np.int32), np.zeros(0 if too_large else sizes[1])
    code, message = _TOO_LARGE if too_large else call(*arguments, iq, rq)
    return iq, rq, _conclude(routine, ifail, code, message, depth=4)


def _evaluate(
    routine: str, ifail: int, call: Any, head: Any, iq: ArrayLike, rq: ArrayLike, points: Any, shape: Any
) -> tuple[list[Any], int]:
    results = np.zeros((1 + len(points), len(points[0])))
    code, message = call(*head, integer_workspace(iq), real_vector("rq", rq), *points, *results)
    return list(results.reshape(len(results), *shape)), _conclude(routine, ifail, code, message, depth=4)


def e01sgf(
    x: ArrayLike, y: ArrayLike, f: ArrayLike, nw: int = 0, nq: int = 0, ifail: int = 0
) -> tuple[Ints, Floats, int]:
    """Fit Renka's method in 2-D. Returns ``iq, rq, ifail``."""
    x, y, f = node_arrays(x=x, y=y, f=f)
    counts = fortran_integer("nw", nw), fortran_integer("nq", nq)
    return _fit("E01SGF", ifail, (2 * len(x) + 1, 6 * len(x) + 5), core.legacy_renka_fit, 2, x, y, y, f, *counts)


def e01shf(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    iq: ArrayLike,
    rq: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, Any, Any, int]:
    """Evaluate an `e01sgf` fit. Returns ``q, qx, qy, ifail``; outside every radius, the largest double."""
    x, y, f = node_arrays(x=x, y=y, f=f)
    (u, v), shape = point_arrays(u=u, v=v)
    q, code = _evaluate("E01SHF", ifail, core.legacy_renka_evaluate, (2, x, y, y, f), iq, rq, (u, v, v), shape)
    return q[0], q[1], q[2], code


def e01tgf(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, f: ArrayLike, nw: int = 0, nq: int = 0, ifail: int = 0
) -> tuple[Ints, Floats, int]:
    """Fit Renka's method in 3-D. Returns ``iq, rq, ifail``."""
    nodes = node_arrays(x=x, y=y, z=z, f=f)
    m = len(nodes[0])
    counts = fortran_integer("nw", nw), fortran_integer("nq", nq)
    return _fit("E01TGF", ifail, (2 * m + 1, 10 * m + 7), core.legacy_renka_fit, 3, *nodes, *counts)


def e01thf(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    f: ArrayLike,
    iq: ArrayLike,
    rq: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    w: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, Any, Any, Any, int]:
    """Evaluate an `e01tgf` fit. Returns ``q, qx, qy, qz, ifail``; outside every radius, the largest double."""
    nodes = node_arrays(x=x, y=y, z=z, f=f)
    points, shape = point_arrays(u=u, v=v, w=w)
    q, code = _evaluate("E01THF", ifail, core.legacy_renka_evaluate, (3, *nodes), iq, rq, points, shape)
    return q[0], q[1], q[2], q[3], code


def fntgen(x: ArrayLike, y: ArrayLike, f: ArrayLike, nq: int = 0, ifail: int = 0) -> tuple[Ints, Floats, int]:
    """Fit Franke and Nielson's Method II. Returns ``iq, rq, ifail``."""
    nodes = node_arrays(x=x, y=y, f=f)
    m = len(nodes[0])
    sizes = 14 * m + 16, 5 * m + 16
    return _fit("FNTGEN", ifail, sizes, core.legacy_method2_fit, *nodes, fortran_integer("nq", nq))


def fntval(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    iq: ArrayLike,
    rq: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, Any, Any, int]:
    """Evaluate an `fntgen` fit. Returns ``q, qx, qy, ifail``; outside the hull, 0."""
    nodes = node_arrays(x=x, y=y, f=f)
    points, shape = point_arrays(u=u, v=v)
    q, code = _evaluate("FNTVAL", ifail, core.legacy_method2_evaluate, nodes, iq, rq, points, shape)
    return q[0], q[1], q[2], code


def lotps(
    mode: int,
    nppr: int,
    xi: ArrayLike,
    yi: ArrayLike,
    fi: ArrayLike | None,
    xo: ArrayLike,
    yo: ArrayLike,
    iwk: Ints,
    wk: NDArray[np.float32] | Floats,
) -> tuple[Array, int, int, int]:
    """Fit and evaluate (`mode` 1), or only evaluate (2), Franke's local thin plate splines.

    Returns ``fo, niwku, nwku, ker``, with ``fo[i, j]`` at ``(xo[i], yo[j])``. `iwk` (int32) and `wk`
    (float32 or float64, which selects the precision) are filled in place. After ``ker == 4``, call
    again with the returned sizes. Mode 2 does not read `fi`, and returns sizes of 0.
    """
    mode = fortran_integer("mode", mode)
    iwk = in_place("iwk", iwk, (np.int32,), written=mode == 1)
    wk = in_place("wk", wk, (np.float32, np.float64), written=mode == 1)
    nodes = node_arrays(wk.dtype, xi=xi, yi=yi, fi=fi if mode == 1 else xi)
    axes = [real_vector(name, np.atleast_1d(axis), wk.dtype) for name, axis in (("xo", xo), ("yo", yo))]
    fo = np.zeros((len(axes[0]), len(axes[1])), wk.dtype, order="F")
    used = np.zeros(2, np.int32)
    call = core.legacy_lotps_single if wk.dtype == np.float32 else core.legacy_lotps_double
    if mode == 1 and 4 * len(nodes[0]) > INT32_MAX:
        ker, message = _TOO_LARGE
    else:
        ker, message = call(mode, fortran_integer("nppr", nppr if mode == 1 else 0), *nodes, *axes, iwk, wk, used, fo)
    if message.strip():
        warnings.warn(f"LOTPS failed with KER = {ker}. {message.decode().strip()}", IfailWarning, stacklevel=2)
    return fo, int(used[0]), int(used[1]), ker

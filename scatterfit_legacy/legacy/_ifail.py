"""What a routine's code means in Python, and the steps that the routines with IQ and RQ share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.warn import warn
from .._native.types import INT32_MAX, Floats, Ints
from ._arguments import integer_workspace, real_vector

TOO_LARGE = (1, b"M is too large: a 32-bit INTEGER cannot hold the sizes of the workspaces.")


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


def conclude(routine: str, ifail: int, code: int, message: bytes) -> int:
    if code and ifail <= 0:
        error = (_AllocationError if code == -999 else IfailError)(routine, code, message.decode().strip())
        if ifail == 0:
            raise error
        warn(str(error), IfailWarning)
    return code


def fit_into_workspaces(
    routine: str, ifail: int, sizes: tuple[int, int], call: Any, *arguments: Any
) -> tuple[Ints, Floats, int]:
    too_large = max(sizes) > INT32_MAX
    iq, rq = np.zeros(0 if too_large else sizes[0], np.int32), np.zeros(0 if too_large else sizes[1])
    code, message = TOO_LARGE if too_large else call(*arguments, iq, rq)
    return iq, rq, conclude(routine, ifail, code, message)


def evaluate_from_workspaces(
    routine: str, ifail: int, call: Any, head: Any, iq: ArrayLike, rq: ArrayLike, points: Any, shape: Any
) -> tuple[list[Any], int]:
    results = np.zeros((1 + len(points), len(points[0])))
    code, message = call(*head, integer_workspace(iq), real_vector("rq", rq), *points, *results)
    return list(results.reshape(len(results), *shape)), conclude(routine, ifail, code, message)

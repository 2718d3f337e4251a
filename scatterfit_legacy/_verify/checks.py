"""One comparison, and a group of them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike


class Kind(StrEnum):
    """Where the expected figure comes from."""

    PUBLISHED = "published"
    STATISTICAL = "statistical"
    ORIGINAL = "original"
    OWN = "own"


@dataclass(frozen=True)
class Check:
    figure: str
    published: float
    computed: float
    tolerance: float
    note: str = ""
    known_difference: bool = False
    expected: float | None = None  # the middle of the band, if that is not the published figure
    source: str = ""
    kind: Kind = Kind.OWN

    @property
    def difference(self) -> float:
        return self.computed - self.published

    @property
    def passed(self) -> bool:
        target = self.published if self.expected is None else self.expected
        return bool(abs(self.computed - target) <= self.tolerance)

    @property
    def status(self) -> str:
        return "MISS" if not self.passed else "known difference" if self.known_difference else "ok"


@dataclass(frozen=True)
class Group:
    kind: Kind
    source: str
    checks: Callable[[], Iterable[Check]]

    def run(self) -> list[Check]:
        """A routine that is missing, or that raises, is a miss like any other."""
        done = []
        try:
            for check in self.checks():
                done.append(check)
        except Exception as error:
            done.append(Check("the remaining checks", 0, math.nan, 0, f"{type(error).__name__}: {error}"))
        return [replace(check, source=self.source, kind=self.kind) for check in done]


def agreement(figure: str, actual: ArrayLike, expected: ArrayLike, tolerance: float, relative: bool = False) -> Check:
    """The largest difference, if `relative` over the largest expected magnitude. NaN must meet NaN."""
    computed, wanted = np.asarray(actual, np.float64), np.asarray(expected, np.float64)
    defined = ~np.isnan(wanted)
    if computed.shape != wanted.shape or not np.array_equal(defined, ~np.isnan(computed)):
        return Check(figure, 0, math.inf, tolerance, "not defined at the same places")
    scale = np.abs(wanted[defined]).max() if relative else 1.0
    return Check(figure, 0, float(np.abs(computed - wanted)[defined].max() / (scale or 1.0)), tolerance)

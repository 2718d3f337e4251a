"""Running both sides on each case, and judging their difference."""

import signal
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..signatures import Signature
from . import driver, processes
from .cases import Array, Case, cases
from .families import Family

# By the bytes of a real: the difference that is always rounding, and the most that ever counts as rounding.
_ROUNDING = {4: (1e-4, 1e-2), 8: (1e-9, 1e-6)}
# Between those, a difference is rounding if a nudge of the input moves the copy's own results by 1/30 as much.
_NUDGES, _NOISE_FACTOR = 3, 30
# Algorithm 790's 1.1 has single precision, and QSHEPM drops small updates. Values move by 2e-7, derivatives by more.
_SLIGHT = 1e-5
_LOCAL_SHARE = 0.25  # of the points, which a few other triangles or neighbourhoods can change


class Verdict(IntEnum):
    """From best to worst."""

    SAME = 0
    DOCUMENTED = 1
    DIFFERENT = 2
    NOT_COMPARED = 3
    NOT_BUILT = 4
    CRASHES = 5
    HANGS = 6


class Finding(NamedTuple):
    verdict: Verdict
    difference: float | None = None  # the largest, as a share of the range
    case: str = ""
    reason: str = ""


class RunError(Exception):
    def __init__(self, finding: Finding, in_fit: bool) -> None:
        self.finding, self.in_fit = finding, in_fit


def _differences(theirs: Array, ours: Array) -> Array:
    """At each point, as a share of each result's range. A NaN, or a result left unset, is infinitely far."""
    ranges = np.ptp(ours, axis=0)
    theirs = np.where(np.abs(theirs) < np.finfo(np.float32).max, theirs, np.inf)
    return np.asarray((np.abs(theirs - ours) / np.where(ranges > 0, ranges, 1)).max(axis=1))


def _cause(ending: processes.Ending) -> str:
    said = " ".join(ending.output.split())[:200]
    if ending.status is not None and ending.status < 0:
        return signal.strsignal(-ending.status) or f"Signal {-ending.status}"
    return f"It stopped, and said: {said}" if said else "It stopped"


@dataclass(frozen=True)
class Trial:
    family: Family
    form: Signature  # of any of its routines, for the edition and the precision
    theirs: Path
    ours: Path
    seconds: float

    def _run(self, program: Path, routine: str, case: Case) -> tuple[int, Array]:
        driver.write_case(program.parent, self.family, routine, case)
        ending = processes.run([program], program.parent, self.seconds)
        code, table = driver.read_results(program.parent)
        if code is not None and table is not None:
            return code, table
        if ending.status is None or ending.status == -getattr(signal, "SIGXFSZ", 1):
            finding = Finding(Verdict.HANGS, None, str(case), f"It had not finished within {self.seconds:g} s")
        else:
            finding = Finding(Verdict.CRASHES, None, str(case), _cause(ending))
        if program == self.ours:
            finding = Finding(Verdict.NOT_COMPARED, None, str(case), f"Our own routine failed. {finding.reason}")
        raise RunError(finding, in_fit=code is None)

    def _noise(self, routine: str, case: Case, theirs: Array) -> float:
        nudged = [self._run(self.theirs, routine, case.nudged(seed, self.form.real_size))[1] for seed in range(_NUDGES)]
        return max((_differences(each, theirs).max() for each in nudged if each.shape == theirs.shape), default=0)

    def _known_cause(self, case: Case, differences: Array) -> str:
        if not np.isfinite(differences).all():
            return ""
        if self.family.method == "shepard" and self.form.real_size == 8 and differences.max() <= _SLIGHT:
            return "The originals have constants in single precision, or drop very small terms"
        # On these lattices no tie decides a result of Renka's methods or of LOTPS, so those have no such excuse.
        if case.layout == "lattice" and self.family.method in ("akima", "linear"):
            return "The copy breaks a lattice's ties in another way. Expect such differences if your nodes are on one"
        least, most = _ROUNDING[self.form.real_size]
        is_local = np.mean(differences > least) <= _LOCAL_SHARE
        if self.family.method == "shepard" and case.layout == "tracks" and is_local and differences.max() <= most:
            return "In single precision, rounding can decide whether a nearly flat neighbourhood is widened"
        if self.form.edition == "akima-ncar" and not case.is_small and is_local:
            return "Where triangles are thin or nearly tied, this edition's are not quite Delaunay's; ours are"
        return ""

    def _other_code(self, case: Case, theirs: int, ours: int) -> Finding:
        reason = f"The copy's fit returns the code {theirs}, and ours {ours}"
        refusals = (1, 2) if self.form.real_size == 4 else (2,)
        if self.family.method == "lotps" and ours == 0 and theirs in refusals and not case.is_small:
            reason += ": the original refuses a rectangle that is ill-conditioned or has over 30 nodes"
            return Finding(Verdict.DOCUMENTED, None, str(case), reason)
        return Finding(Verdict.DIFFERENT, None, str(case), reason)

    def _judge_case(self, routine: str, case: Case) -> Finding:
        (our_code, ours), (their_code, theirs) = (self._run(each, routine, case) for each in (self.ours, self.theirs))
        if their_code != our_code:
            return self._other_code(case, their_code, our_code)
        if our_code != 0:
            return Finding(Verdict.SAME, None, str(case))
        differences = _differences(theirs, ours)
        largest, (least, most) = float(differences.max()), _ROUNDING[self.form.real_size]
        if largest <= least or (largest <= most and largest <= _NOISE_FACTOR * self._noise(routine, case, theirs)):
            return Finding(Verdict.SAME, largest, str(case))
        if cause := self._known_cause(case, differences):
            return Finding(Verdict.DOCUMENTED, largest, str(case), cause)
        if np.isinf(largest):
            return Finding(Verdict.DIFFERENT, None, str(case), "The copy gives NaN, or leaves results unset")
        return Finding(Verdict.DIFFERENT, largest, str(case))

    def judge(self, routines: list[str]) -> dict[str, list[Finding]]:
        """Each evaluator's findings, a case at a time until it fails. The fit is judged through the first."""
        found: dict[str, list[Finding]] = {name: [] for name in routines}
        evaluators = [name for name in routines if name != self.family.fit]
        running = list(evaluators)
        for case in cases(self.family.dims, with_dense_tracks=self.family.method == "shepard"):
            for name in list(running):
                try:
                    finding = self._judge_case(name, case)
                except RunError as error:
                    if error.in_fit and self.family.fit:
                        unreached = Finding(Verdict.NOT_COMPARED, reason=f"It needs {self.family.fit.upper()}")
                        return {n: [*found[n], error.finding if n == self.family.fit else unreached] for n in found}
                    found[name].append(error.finding)
                    running.remove(name)
                    continue
                found[name].append(finding)
                if self.family.fit and name == running[0]:
                    found[self.family.fit].append(finding)
        return found

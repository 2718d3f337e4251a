"""Running both sides on each case, and classifying their difference."""

import signal
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..signatures import Signature
from . import driver, processes
from .cases import Array, Case
from .families import Family

# By the bytes of a real: the difference that is always rounding, and the most that ever counts as rounding.
_ROUNDING = {4: (1e-4, 1e-2), 8: (1e-9, 1e-6)}
# Between those, a difference is rounding if a nudge of the input moves the copy's own results by 1/30 as much.
_NUDGES, _NOISE_FACTOR = 3, 30
# Algorithm 790's 1.1 has single precision, and QSHEPM drops small updates. Values move by 2e-7, derivatives by more.
_SLIGHT = 1e-5
_LOCAL_FRACTION = 0.25  # of the points, which a few other triangles or neighbourhoods can change
_UNSET = float(np.finfo(np.float32).max)  # the driver fills the results with this, or more, before a call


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
    difference: float | None = None  # the largest, as a fraction of the range
    case: str = ""
    reason: str = ""


class Outcome(NamedTuple):
    """Of one run."""

    code: int | None  # the fit's, or None if it did not return
    table: Array | None  # None if the run did not end as it should
    failure: Finding | None = None  # and then, how it ended
    has_stopped: bool = False  # by a STOP statement

    @property
    def is_refusal(self) -> bool:
        """Whether it ended in good order without results."""
        return self.table is not None and (self.code != 0 or not self.table.size)

    @property
    def gives_numbers(self) -> bool:
        return self.table is not None and not self.is_refusal and bool((np.abs(self.table[:, 0]) < _UNSET).any())


def _differences(theirs: Array, ours: Array) -> Array:
    """At each point, as a fraction of each result's range. A NaN, or a result left unset, is infinitely far."""
    theirs, ours = theirs[:, :-1], ours[:, :-1]  # without the status
    ranges = np.ptp(ours, axis=0)
    theirs = np.where(np.abs(theirs) < _UNSET, theirs, np.inf)
    return np.asarray((np.abs(theirs - ours) / np.where(ranges > 0, ranges, 1)).max(axis=1))


def _cause(ending: processes.Ending) -> str:
    said = " ".join(ending.output.split())[:200]
    if ending.status is not None and ending.status < 0:
        return signal.strsignal(-ending.status) or f"Signal {-ending.status}"
    return f"It stopped, and said: {said}" if said else "It stopped"


def _where_ours_refuses(theirs: Outcome, ours: Outcome) -> tuple[Verdict, str]:
    """No program can rely on numbers that the copy does not give, so only numbers or another code are a change."""
    ours_stops, copy_stops = ours.table is None, theirs.table is None
    if theirs.gives_numbers:
        return Verdict.DIFFERENT, "The copy gives results for input that ours refuses"
    if theirs.is_refusal and ours.is_refusal and theirs.code != ours.code:
        return Verdict.DIFFERENT, f"The copy's fit returns the code {theirs.code}, and ours {ours.code}"
    if (theirs.is_refusal and not ours_stops) or (copy_stops and ours_stops):
        return Verdict.SAME, ""
    if ours_stops:
        return Verdict.DOCUMENTED, "On bad input the copy returns, and ours stops the program"
    return Verdict.DOCUMENTED, "On bad input the copy stops, fails or gives NaN. Ours returns, so look for its errors"


@dataclass(frozen=True)
class Trial:
    family: Family
    form: Signature  # of any of its routines, for the edition and the precision
    theirs: Path
    ours: Path
    seconds: float
    with_status: bool = True  # whether our side has an adapter that sets any added status argument

    def _run(self, program: Path, routine: str, case: Case) -> Outcome:
        driver.write_case(program.parent, self.family, routine, case)
        ending = processes.run([program], program.parent, self.seconds)
        code, table = driver.read_results(program.parent)
        if code is not None and table is not None:
            return Outcome(code, table)
        if ending.status is None or ending.status == -getattr(signal, "SIGXFSZ", 1):
            reason = f"It had not finished within {self.seconds:g} s. If it is only slow, give a longer --timeout"
            return Outcome(code, None, Finding(Verdict.HANGS, None, str(case), reason))
        if program == self.ours and self.family.method == "akima" and ending.status == 1:
            return Outcome(0, None)  # NCAR's edition refuses by stopping
        return Outcome(code, None, Finding(Verdict.CRASHES, None, str(case), _cause(ending)), ending.status >= 0)

    def _noise(self, routine: str, case: Case, theirs: Array) -> float:
        nudged = (self._run(self.theirs, routine, case.nudged(seed, self.form.real_size)) for seed in range(_NUDGES))
        tables = [each.table for each in nudged if each.table is not None and each.table.shape == theirs.shape]
        return max((_differences(table, theirs).max() for table in tables), default=0)

    def _known_cause(self, case: Case, differences: Array) -> str:
        if not np.isfinite(differences).all():
            return ""
        if self.family.method == "shepard" and self.form.real_size == 8 and differences.max() <= _SLIGHT:
            return "The originals have constants in single precision, or drop very small terms"
        # On these lattices no tie decides a result of Renka's methods or of LOTPS, so those have no such excuse.
        if case.layout == "lattice" and self.family.method in ("akima", "linear"):
            return "The copy breaks a lattice's ties in another way. Expect such differences if your nodes are on one"
        always, at_most = _ROUNDING[self.form.real_size]
        is_local = np.mean(differences > always) <= _LOCAL_FRACTION
        if self.family.method == "shepard" and case.layout == "tracks" and is_local and differences.max() <= at_most:
            return "In single precision, rounding can decide whether a nearly flat neighbourhood is widened"
        if self.form.edition == "akima-ncar" and case.is_large and is_local:
            return "Where triangles are thin or nearly tied, this edition's are not quite Delaunay's; ours are"
        return ""

    def _where_the_copy_fails(self, case: Case, theirs: Outcome) -> Finding:
        """On an input that ours takes."""
        # In single precision, the LOTPS of March 1982 stops where the later one returns 1.
        is_singular = self.form.real_size == 4 and (theirs.code == 1 or theirs.has_stopped)
        if self.family.method == "lotps" and case.is_large and (theirs.code == 2 or is_singular):
            reason = "The original refuses a rectangle that is ill-conditioned or has over 30 nodes, and ours does not"
            return Finding(Verdict.DOCUMENTED, None, str(case), reason)
        if theirs.failure and not (case.feature and theirs.has_stopped):
            return theirs.failure
        reason = f"returns the code {theirs.code}, and ours 0" if theirs.code else "refuses input that ours takes"
        return Finding(Verdict.DIFFERENT, None, str(case), f"The copy's fit {reason}")

    def _between_tables(self, routine: str, case: Case, theirs: Array, ours: Array) -> Finding:
        if theirs.shape != ours.shape or (self.with_status and (theirs[:, -1] != ours[:, -1]).any()):
            reason = "The copy's added argument gets other codes than its adapter would give"
            return Finding(Verdict.DIFFERENT, None, str(case), reason)
        differences = _differences(theirs, ours)
        largest, (always, at_most) = float(differences.max()), _ROUNDING[self.form.real_size]
        if largest <= always or (largest <= at_most and largest <= _NOISE_FACTOR * self._noise(routine, case, theirs)):
            return Finding(Verdict.SAME, largest, str(case))
        if cause := self._known_cause(case, differences):
            return Finding(Verdict.DOCUMENTED, largest, str(case), cause)
        if np.isinf(largest):
            return Finding(Verdict.DIFFERENT, None, str(case), "The copy gives NaN, or leaves results unset")
        return Finding(Verdict.DIFFERENT, largest, str(case))

    def _compare_on(self, routine: str, case: Case) -> tuple[Finding, bool]:
        """And whether the finding is of the fit alone, because one side's fit failed."""
        ours = self._run(self.ours, routine, case)
        if ours.failure:
            reason = f"Our own routine failed. {ours.failure.reason}"
            return Finding(Verdict.NOT_COMPARED, None, str(case), reason), False
        theirs = self._run(self.theirs, routine, case)
        if ours.table is None or ours.is_refusal:
            verdict, reason = _where_ours_refuses(theirs, ours)
            finding = Finding(verdict, None, str(case), reason)
        elif theirs.table is None or theirs.is_refusal:
            finding = self._where_the_copy_fails(case, theirs)
        else:
            finding = self._between_tables(routine, case, theirs.table, ours.table)
        return finding, bool(self.family.fit) and (theirs.code, ours.code) != (0, 0)

    def _findings(self, routines: list[str]) -> Iterator[tuple[str, Finding]]:
        """Each evaluator's, a case at a time until it fails. The fit is tested through the first."""
        fit = self.family.fit
        running = [name for name in routines if name != fit]
        for case in self.family.cases():
            for name in list(running):
                finding, is_of_the_fit = self._compare_on(name, case)
                has_failed = finding.verdict > Verdict.DIFFERENT
                if is_of_the_fit and has_failed:
                    unreached = Finding(Verdict.NOT_COMPARED, reason=f"It needs {fit.upper()}")
                    yield from ((each, finding if each == fit else unreached) for each in routines)
                    return
                if is_of_the_fit:
                    yield from ((each, finding) for each in (fit, *running))
                    break
                yield name, finding
                if has_failed:
                    running.remove(name)
                elif fit and name == running[0]:
                    yield fit, finding

    def findings_by_routine(self, routines: list[str]) -> dict[str, list[Finding]]:
        found: dict[str, list[Finding]] = {name: [] for name in routines}
        for name, finding in self._findings(routines):
            found[name].append(finding)
        return found

    def agrees(self, routines: list[str]) -> bool:
        return all(finding.verdict <= Verdict.DOCUMENTED for _, finding in self._findings(routines))

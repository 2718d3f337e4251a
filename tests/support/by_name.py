"""Call the Fortran entry points from a linked program that traps floating-point exceptions.

Every call also checks that no input changed, and that nothing was written past the end of any array.
Arrays are in C's order, so X(D, M) has shape (m, d).
"""

import atexit
import copy
import re
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from support.linking import DRIVERS, EXTRA_FLAGS, FC, TRAPS, Program, config, output_of

UNSET = -777
GUARD = b"" if EXTRA_FLAGS else b"\xa5" * 16  # the sanitiser keeps a better watch
ARGUMENTS = {
    "qshep2": 17,
    "qs2val": 16,
    "qs2grd": 20,
    "qshep3": 16,
    "qs3val": 16,
    "qs3grd": 21,
    "cshep2": 17,
    "cs2val": 16,
    "cs2grd": 20,
    "cs2hes": 23,
    "e01tkf": 8,
    "e01tlf": 10,
    "e01tmf": 8,
    "e01tnf": 10,
    "e01zmf": 9,
    "e01znf": 11,
    "e01sef": 12,
    "e01sgf": 11,
    "e01tgf": 12,
    "e01saf": 7,
    "fntgen": 10,
    "e01shf": 15,
    "e01thf": 18,
    "fntval": 15,
    "e01sff": 10,
    "e01sbf": 10,
    "idbvip": 11,
    "lotps": 18,
    "dlotps": 18,
    "idsfft": 13,
}


class StoppedError(AssertionError):
    """The routine ended the program on purpose, as after IFAIL = 0."""


class Argument(NamedTuple):
    array: np.ndarray
    each: bool = False  # it has a row for each call
    written: bool = False


def each(array):
    return Argument(np.asarray(array), each=True)


def out(shape, value=float(UNSET), each=False):
    return Argument(np.full(shape, value), each, written=True)


def _call_of(name, count):
    call = f"{name}( &\n" + ", &\n".join(f"a({k})%bytes(at({k}))" for k in range(1, count + 1)) + ")"
    return f'case ("{name}")\n{"returned(i) =" if name.endswith("2val") or name == "qs3val" else "call"} {call}\n'


class Library:
    """One link line. Calling it returns the arguments that are written, or else a function's results."""

    def __init__(self, folder, precision="double", integer8=False, extra=(), edition="ncar", traps=True):
        self.real = np.dtype(np.float32 if precision == "single" else np.float64)
        self.integer = np.dtype(np.int64 if integer8 else np.int32)
        self.folder, self.program = folder, Program(folder / "by_name")
        self.printed = self.complaint = ""
        self.counts = ARGUMENTS | ({"idbvip": 12} if edition == "acm" else {})
        (folder / "calls.inc").write_text("".join(_call_of(*entry) for entry in self.counts.items()), encoding="utf-8")
        options = ["--with", f"qshep-{precision}", "--with", f"akima-{edition}-{precision}", *["--integer8"] * integer8]
        flags = [f"-DWP={self.real.itemsize}", "-I.", *EXTRA_FLAGS, *[TRAPS] * (traps and "flang" not in FC), *extra]
        output_of(FC, *flags, DRIVERS / "by_name.F90", *config(*options, "--libs"), "-o", self.program.path, cwd=folder)

    def __call__(self, name, *given):
        assert len(given) == self.counts[name]
        arguments = [self._typed(argument) for argument in given]
        calls = max(len(argument.array) if argument.each else 1 for argument in arguments)
        request = name.encode().ljust(8) + np.int64([calls, len(arguments)]).tobytes()
        for array, strided, _ in arguments:
            sizes = np.int64([array.nbytes + len(GUARD), strided * array.nbytes // calls])
            request += sizes.tobytes() + array.tobytes() + GUARD
        (self.folder / "arguments").write_bytes(request)
        done = self.program(check=False)
        if done.returncode == 1 and not re.search("runtime error|Sanitizer|Assertion|Backtrace", done.stderr):
            raise StoppedError(done.stdout + done.stderr)
        assert done.returncode == 0, done.stdout + done.stderr
        self.printed, self.complaint = done.stdout, done.stderr
        reply, place, results = (self.folder / "arguments").read_bytes(), len(request), []
        for number, (array, _, written) in enumerate(arguments, 1):
            after = np.frombuffer(reply, array.dtype, array.size, place).reshape(array.shape)
            place += array.nbytes + len(GUARD)
            assert reply[place - len(GUARD) : place] == GUARD, f"{name} wrote past its argument {number}"
            assert written or after.tobytes() == array.tobytes(), f"{name} changed its argument {number}"
            results += [after.copy()] * written
        return results or np.frombuffer(reply, np.float64, calls, place)

    def in_double(self):
        """The same program, for the routines that are in double precision on every link line."""
        other = copy.copy(self)
        other.real = np.dtype(np.float64)
        return other

    def _typed(self, argument):
        array, *kind = argument if isinstance(argument, Argument) else Argument(np.asarray(argument))
        return Argument(array.astype(self.real if array.dtype.kind == "f" else self.integer), *kind)


@cache
def library(precision="double", integer8=False, **options):
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return Library(folder, precision, integer8, **options)


# Each of Renka's own fits: the evaluators' prefix, the dimension, the terms, and the usual NQ and NW.
OWN = {"qshep2": ("qs2", 2, 5, 13, 19), "qshep3": ("qs3", 3, 9, 17, 32), "cshep2": ("cs2", 2, 9, 17, 30)}


@dataclass(frozen=True)
class OwnFit:
    """What QSHEP2, QSHEP3 or CSHEP2 was given and returned."""

    call: Library
    name: str
    points: np.ndarray
    values: np.ndarray
    n: int
    nr: int
    lcell: np.ndarray
    lnext: np.ndarray
    least: np.ndarray
    cell_size: np.ndarray
    rmax: np.ndarray
    radii: np.ndarray
    a: np.ndarray
    ier: int

    def _arguments(self, queries):
        grid = [self.least, self.cell_size] if self.name == "qshep3" else [*self.least, *self.cell_size]
        head = *map(each, np.transpose(queries)), self.n, *self.points.T, self.values, self.nr
        return *head, self.lcell, self.lnext, *grid, self.rmax, self.radii, self.a

    def val(self, queries):
        return self.call(OWN[self.name][0] + "val", *self._arguments(queries))

    def grd(self, queries, suffix="grd"):
        """A row of results for each query, and the codes."""
        columns = [out(len(queries), each=True)] * (6 if suffix == "hes" else 1 + self.points.shape[1])
        codes = out(len(queries), UNSET, each=True)
        *results, codes = self.call(OWN[self.name][0] + suffix, *self._arguments(queries), *columns, codes)
        return np.transpose(results), codes


def own_fit(call, name, points, values, nq=None, nw=None, nr=3):
    _, dims, terms, usual_nq, usual_nw = OWN[name]
    n, points, values = len(points), np.asarray(points, call.real), np.asarray(values, call.real)
    counts = (min(usual, n - 1) if count is None else count for count, usual in ((nq, usual_nq), (nw, usual_nw)))
    grid = [out(3)] * 2 if dims == 3 else [out(())] * 4
    outputs = out(max(nr, 1) ** dims, UNSET), out(n, UNSET), *grid, out(()), out(n), out((n, terms)), out((), UNSET)
    lcell, lnext, *grid, rmax, radii, a, ier = call(name, n, *points.T, values, *counts, nr, *outputs)
    return OwnFit(call, name, points, values, n, nr, lcell, lnext, *np.reshape(grid, (2, dims)), rmax, radii, a, ier)


EVALUATORS = {"e01tkf": "e01tlf", "e01tmf": "e01tnf", "e01zmf": "e01znf"}


@dataclass(frozen=True)
class NagFit:
    """What E01TKF, E01TMF or E01ZMF was given and returned."""

    call: Library
    name: str
    points: np.ndarray
    values: np.ndarray
    iq: np.ndarray
    rq: np.ndarray
    ifail: int

    def at(self, queries, one_by_one=False, n=None):
        """A row of results for each query, and the code of each call."""
        count, queries = len(queries), np.asarray(queries, float)
        n = n if n is not None else 1 if one_by_one else count
        outputs = (out(shape, each=one_by_one) for shape in (count, queries.shape))
        ifail = out(count if one_by_one else 1, 1, one_by_one)
        fit = *_sizes(self.name, self.points), self.points, self.values, self.iq, self.rq
        q, qx, codes = self.call(EVALUATORS[self.name], *fit, n, Argument(queries, one_by_one), *outputs, ifail)
        return np.column_stack([q, qx]), codes


def _sizes(name, points):
    return points.shape[::-1] if name == "e01zmf" else points.shape[:1]


def nag_fit(call, name, points, values, nw=0, nq=0):
    points, values = np.asarray(points, float), np.asarray(values, float)
    m, d = points.shape
    outputs = out(2 * m + 1, UNSET), out((d + 1) * (d + 2) // 2 * m + 2 * d + 1), out((), 1)
    return NagFit(call, name, points, values, *call(name, *_sizes(name, points), points, values, nw, nq, *outputs))

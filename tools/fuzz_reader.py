"""Feeds `scan` damaged and repetitive sources, under a cap on its time and memory. It needs a POSIX system.

Usage: python tools/fuzz_reader.py [COUNT [FIRST_SEED]]

Each seed damages a small program, and repeats one random fragment in it thousands of times. Time that grows faster
than the source then passes the cap, which is about ten times what the slowest ordinary text of that length takes.
"""

import contextlib
import io
import random
import resource
import signal
import sys
import tempfile
import traceback
from pathlib import Path

from scatterfit_legacy._cli import main

LENGTH, MAX_SECONDS, MAX_BYTES = 60_000, 4, 2**30

CALL = "call qshep2(n, x, y, f, nq, 19, 3, lc, ln, x0, y0, dx, dy, rm, r, a, ier)"
FORTRAN = f"""module old
use kinds, only: wp
contains
subroutine my_idbvip(md, n, x, y, z, m, xi, yi, zi, iw, w, ier)
real(wp) :: x(n), y(n), z(n), xi(m), yi(m), zi(m), w(*)
ier = 0
call idtang(n)
end subroutine
end module
subroutine qshep2(n, x, y, f, nq, nw, nr, lc, ln, x0, y0, dx, dy, rm, r, a, ier)
data tol /0.01/
t = sqrt(tol)
end
program main
use old
parameter (n = 50)
real :: x(n), y(n), f(n)
nq = 13
{CALL}
call my_idbvip(1, n, x, y, f, 1, u, v, w, iw, wk, ier)
call lotps(1, 9, n, x, y, f, 1, u, 1, v, iw, 9, i, wk, 9, j, w, ker)
end
"""
C = "#define FIT qshep2_\nvoid qshep2_(int *n, double *x);\nint main() { int nq = 13; FIT(&n, x); idtang_(&n); }\n"
FILES = {
    "a.F90": FORTRAN,
    "a.f90": FORTRAN,
    "a.F": "".join(f"      {line[:60]}\n" + f"     &{line[60:]}\n" * (len(line) > 60) for line in FORTRAN.splitlines()),
    "a.c": C,
    "Makefile": "ifeq ($(FC),gfortran)\nFFLAGS = -O2 -freal-4-real-8\nendif\n",
}
WORDS = """( ) [ ] (/ /) , , ; : :: = => % & ! ' " / * ** + - . _ $ ? # \\ /* */ // { } < > 0 1 8 1.0d0 3H x a n c
    nq ker ier if( then else end do data use only real integer type( kind( function subroutine module procedure
    interface block contains associate( selectcase( common parameter( implicit include entry call bind(c) result(
    sqrt( epsilon( qshep2 qshep2_ F77_CALL( lotps idtang !$ c$ !!{ !!} -r8 -freal- ifeq defined( &&"""
PIECES = [
    *WORDS.split(),
    *[" ", "\t", "\n", "\n", "\n", "\n      ", "\n     &", "&\n", "\\\n", "\n! x\n", "\nC x\n", f"\n{CALL}\n"],
    *[
        f"\n#{line}\n"
        for line in ("if A", "if 0", "else", "elif B", "endif", "define x x x", "undef x", 'include "a.F"')
    ],
    *["\n#if ", "\n#define a ", "\ninclude 'a.F90'\n"],
]


def files_for(seed: int) -> tuple[dict[str, str], str]:
    """And the fragment that is repeated."""
    rng = random.Random(seed)
    name = rng.choice([*FILES, "a.F90", "a.F"])
    text = FILES[name]
    for _ in range(rng.randrange(3)):
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(PIECES) + text[at + rng.randrange(4) :]
    before, fragment, closing = ("".join(rng.choices(PIECES, k=rng.randint(low, 3))) for low in (0, 1, 0))
    at = rng.choice([place + 1 for place, letter in enumerate(text) if letter in "\n(,="])
    times = LENGTH // len(fragment + closing)
    return {
        "b.f90": FORTRAN * (name[0] != "a" or name == "a.c"),
        name: text[:at] + before + fragment * times + closing * times + text[at:],
    }, fragment


def _out_of_time(*_: object) -> None:
    raise RuntimeError(f"over {MAX_SECONDS} s")


def failure(seed: int) -> str:
    """What went wrong, or nothing."""
    files, fragment = files_for(seed)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        signal.setitimer(signal.ITIMER_PROF, MAX_SECONDS)
        try:
            main(["scan", folder, "--adapters", f"{folder}/new.f90"])
        except Exception:
            return f"seed {seed}, with {fragment!r} in {list(files)[-1]}:\n{traceback.format_exc(limit=-4)[-900:]}"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return ""


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :])
    signal.signal(signal.SIGPROF, _out_of_time)
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    failures = 0
    for message in filter(None, map(failure, range(first, first + count))):
        failures += 1
        print(message, flush=True)
    print(f"{count - failures} of {count} sources were read within the caps")
    sys.exit(bool(failures))

"""Proves that `compare` sees an edit of each constant and branch of each method.

Usage: python tools/mutate_copies.py [WORD...]

tools/plain_copies holds a plain version of each method. `compare` must accept each as it is, and say DIFFERENT after
each of the edits below. With words, only the runs whose titles have them all are made. The whole takes half an hour
of one processor, so tests/command/test_mutations.py makes only a few.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from scatterfit_legacy._cli import main

COPIES = Path(__file__).with_name("plain_copies")


class Edit(NamedTuple):
    rule: str
    old: str
    new: str
    only: str = ""  # words that a copy's title must have, or after a minus lack, for the edit to change it
    expected: str = "different"


ACM = "-sheppack"
SHEPARD = [
    Edit("neighbour limit raised", "max_neighbours = 40", "max_neighbours = 100", "-qshepm"),
    Edit("neighbour limit 41", "max_neighbours = 40", "max_neighbours = 41", "-qshepm"),
    Edit("neighbour limit 39", "max_neighbours = 40", "max_neighbours = 39", "-qshepm"),
    Edit("neighbour limit 101", "max_neighbours = 100", "max_neighbours = 101", "qshepm"),
    Edit("neighbour limit 99", "max_neighbours = 100", "max_neighbours = 99", "qshepm"),
    Edit("NQ capped, not refused", "    if (nq > l .or. nw > l) return", "    if (nw > l) return"),
    Edit("NW capped, not refused", "    if (nq > l .or. nw > l) return", "    if (nq > l) return"),
    Edit("least NQ raised", "nq < size(a, 1)", "nq <= size(a, 1)"),
    Edit("least NQ lowered", "nq < size(a, 1)", "nq < size(a, 1) - 1"),
    Edit("least NW raised", "nw < 1", "nw < 2"),
    Edit("least NW lowered", "nw < 1", "nw < 0"),
    Edit("least NR raised", "nr < 1", "nr < 2"),
    Edit("least NR lowered", "nr < 1", "nr < 0"),
    Edit("least N raised", "nq > l .or.", "size(f) < size(a, 1) + 2 .or. nq > l .or."),
    Edit("tolerance of ties doubled", ">= 1e-5_rk", ">= 2e-5_rk"),
    Edit("tolerance of ties halved", ">= 1e-5_rk", ">= 5e-6_rk"),
    Edit("last radius", "1.1_rk*s(m)", "1.11_rk*s(m)"),
    Edit("scale of the columns", "sum(s(1:m))/m", "s(m)"),
    Edit("row weights", "w = (rq - sqrt(s(i)))/(rq*sqrt(s(i)))", "w = (rq - sqrt(s(i)))/(rq*s(i))"),
    Edit("conditioning doubled", "i=1, t)]) < tolerance", "i=1, t)]) < 2*tolerance"),
    Edit("conditioning halved", "i=1, t)]) < tolerance", "i=1, t)]) < tolerance/2"),
    Edit("first widening by one", "more = m + 2", "more = m + 1"),
    Edit("first widening by two", "(mw > m .or.", "(.true. .or.", ACM),
    Edit("first widening as ACM's", "(sheppack .and. degree == 2)", ".false.", "sheppack -cshep2"),
    Edit("later widenings", "more = m + 1", "more = m + 2"),
    Edit("widening beyond NW as ACM's", ".and. m > mw) call", ".and. .false.) call", "sheppack cshep2"),
    Edit("earlier rows weighted anew", "      done = m\n", "      b = 0\n"),
    Edit("damping doubled", "row(i) = merge(", "row(i) = 2*merge("),
    Edit("damping halved", "row(i) = merge(", "row(i) = 0.5_rk*merge("),
    Edit("damping's units", "1.0_rk, degree == 3)", "1.0_rk, degree == 2)"),
    Edit("damped columns", "do i = 1, damped", "do i = 1, t"),
    Edit("damping as ACM's", "(sheppack .and. m == l)", ".false.", "sheppack"),
    Edit("damping as SHEPPACK's", "(sheppack .and. m == l)", "m == l", ACM),
    Edit("test after damping doubled", "i=tested, t)]) < tolerance", "i=tested, t)]) < 2*tolerance"),
    Edit("test after damping halved", "i=tested, t)]) < tolerance", "i=tested, t)]) < tolerance/2"),
    Edit(
        "test after damping of linear terms alone",
        "tested = merge(damped + 1, 1, degree == 3)",
        "tested = t - size(x, 1) + 1",
    ),
    Edit("coincident nodes passed over", "if (j == k .or.", "if (square == 0 .or."),
    Edit("close nodes refused", "if (s(1) == 0)", "if (s(1) < 1e-6_rk)"),
    Edit("code for flat nodes", "ier = 3", "ier = 2"),
    Edit("power of the weights", "real(degree, rk)", "real(degree + 1, rk)"),
    Edit("value at a node", "      q = nodal\n", "      q = 0\n"),
    Edit("value beyond every radius", "      q = 0\n", "      q = -999\n"),
    Edit("code beyond every radius", "      ier = 2\n    end if", "    end if", "-qshepm"),
]
# The robust option's test that its loss has not grown is left out. Reweighting lowers that loss, so only rounding
# can fail the test.
LINEAR = [
    Edit("least N raised", "n <= m + 1", "n <= m + 2"),
    Edit("least N lowered", "n <= m + 1", "n <= m"),
    Edit("neighbours rounded down", "(3*m + 1)/2", "3*m/2"),
    Edit("neighbours rounded up further", "(3*m + 1)/2", "(3*m + 2)/2"),
    Edit("radius of the fit", "1.1_rk*d(p)", "1.11_rk*d(p)"),
    Edit("radius of the weights", "rw(k) = d(p)", "rw(k) = r"),
    Edit("cap on the radius", "diameter/2", "diameter"),
    Edit("tolerance of the rank", "size(rises)*epsilon(t)", "sqrt(epsilon(t))"),
    Edit("code for a low rank", "        full = .false.", "        continue"),
    Edit("power of the weights", "(rw*d))**2", "(rw*d))**3"),
    Edit("value at a node", "lshepval = f(k)", "lshepval = 0"),
    Edit("nodes beyond every radius", "least(d, m + 1)", "least(d, m)"),
    Edit("weights beyond every radius", "d(near)**2", "d(near)"),
    Edit("disagreement of slopes", "0.9_rk*", "0.89_rk*"),
    Edit("robust scale", "0.6745_rk", "0.675_rk"),
    Edit("least robust scale", "sigma <= epsilon(sigma)", "sigma <= 1e-10_rk"),
    Edit("robust steps", "step = 1, 5", "step = 1, 6"),
    Edit("robust stages", "stage = 1, 2", "stage = 1, 1"),
    Edit("Huber's constant", "sqrt(sigma/max(sigma, abs(e)))", "sqrt(sigma/max(sigma, abs(e)/1.345_rk))"),
    Edit("Tukey's constant", "(3*sigma)", "(3.1_rk*sigma)"),
    Edit("robust failure by rank", "failed = .not. full", "failed = .false."),
    Edit("discounted neighbour", "omega < 0.8_rk", "omega < 0.79_rk"),
    Edit("robust radius", "(d(i - 1) + d(i))/2", "d(i)"),
]
# No limit of the method is at stake in a lattice's ties, and copies differ in them, so `compare` names the cause.
TIES = "documented"
AKIMA = [
    Edit("least NDP raised", "ndp >= 4", "ndp >= 5"),
    Edit("least NDP lowered", "ndp >= 4", "ndp >= 3"),
    Edit("another MD", "    prepared = md >= 1", "    if (md == 4) md = 1\n    prepared = md >= 1"),
    Edit("least NCP raised", "ncp >= 2", "ncp >= 3", "acm"),
    Edit("NCP under 2 taken", "    if (acm) prepared", "    ncp = max(2, ncp)\n    if (acm) prepared", "acm"),
    Edit(
        "NCP capped, not refused", "    if (acm) prepared", "    ncp = min(ncp, ndp - 1)\n    if (acm) prepared", "acm"
    ),
    Edit("most NCP lowered", "ncp <= 25", "ncp <= 24", "acm"),
    Edit("NCP ignored", "choose_neighbours(ncp, ndp)", "choose_neighbours(min(4, ndp - 1), ndp)", "acm"),
    Edit("neighbours in line", "== 0, i=1, ncp)])) then", "== 1, i=1, ncp)])) then", "acm"),
    Edit("weights of the slopes", "w = abs(cross(a, b))", "w = 1", "acm"),
    Edit("weights of the slopes", "**2/(norm2(a)*norm2(b))", "**2", "ncar"),
    Edit("mixed derivative", "(h(1, 2, :) + h(2, 1, :))/2", "h(1, 2, :)"),
    Edit("derivatives kept for MD = 3", "if (prepared) call take", "if (prepared .and. md /= 3) call take"),
    Edit("no flips", "call mend(a, old(a), .false.)", "continue"),
    Edit(
        "coincident nodes taken",
        "    if (prepared .and. md == 1) then",
        "    if (xd(2) == xd(ndp - 1)) xd(2) = xd(2) + 0.01\n    if (prepared .and. md == 1) then",
    ),
    Edit("absolute test for a line", "1e-6_rk*square(pair(1), pair(2))", "1e-6_rk"),
    Edit("peeling widened", "1e-6_rk*min(", "1e-4_rk*min(", "double"),
    Edit("peeling narrowed", "1e-6_rk*min(", "1e-8_rk*min(", "double"),
    Edit("near ties widened", "> 1e-6_rk) return", "> 1e-4_rk) return", "ncar double"),
    Edit("near ties narrowed", "> 1e-6_rk) return", "> 1e-12_rk) return", "ncar double"),
    Edit("direction across an edge", "[across(2), -across(1)]", "[across(2), -2*across(1)]"),
    Edit("linear beside an edge", "d**2/2*sum", "0*sum"),
    Edit("linear beside a corner", "h(:, :, i), r))/2", "h(:, :, i), r))*0"),
    Edit("NZI ignored", "#ifndef NCAR", "#if 1", "ncar"),
    Edit("order of the nodes", "minloc(key(order(i:)), 1)", "minloc(key(order(i:)), 1, back=.true.)", "", TIES),
    Edit("ties among neighbours", "d(others(i)) < d(", "d(others(i)) <= d(", "acm", TIES),
]
LOTPS = [
    Edit("least NPI raised", "npi < 3", "npi < 4"),
    Edit("another MODE", "mode /= 1 .and. mode /= 2) return", "mode == 3) mode = 1"),
    Edit("lines rounded up", "/nppr) - 0.5_rk", "/nppr) - 0.4_rk"),
    Edit("lines rounded down", "/nppr) - 0.5_rk", "/nppr) - 0.6_rk"),
    Edit("count of lines", "4.0_rk*npi", "3.8_rk*npi"),
    Edit("least count of lines", "max(1, int(", "max(2, int("),
    Edit("places of the lines", "(at - int(at))*", "0*"),
    Edit(
        "the caller's lines ignored",
        "      if (nppr > 0) then",
        "      if (nppr <= 0) nppr = 10\n      if (nppr > 0) then",
    ),
    Edit("margin widened", "0.6125_rk", "0.625_rk"),
    Edit("margin narrowed", "0.6125_rk", "0.61_rk"),
    Edit("least count in a rectangle 4", "min(3, size(f))", "min(4, size(f))"),
    Edit("least count in a rectangle 6", "min(3, size(f))", "min(6, size(f))"),
    Edit("choice of the added nodes", "minloc(distance, 1,", "minloc(hypot(u - 0.5_rk, v - 0.5_rk), 1,"),
    Edit("most nodes in a rectangle", "m > 30", "m > 29"),
    Edit("kernel", "s*log(max(s, tiny(s)))", "s*sqrt(s)"),
    Edit("weights", "1 - 3*t**2 + 2*t**3", "1 - t"),
    Edit("weights beyond the outer lines", ".and. i > 1)", ")"),
    Edit("code for a singular system", "merge(1, 0, singular)", "merge(2, 0, singular)"),
    Edit("small workspaces taken", "if (niwku > niwk .or. nwku > nwk) return", ""),
]


class Copy(NamedTuple):
    title: str
    file: str
    options: str
    edits: list[Edit]


def _copies() -> Iterator[Copy]:
    for routine in ("qshep2", "qshep3", "cshep2"):
        chosen = f"-DWITH_{routine.upper()}"
        for precision, size in {"double": 8, "single": 4}.items() if routine != "cshep2" else [("double", 8)]:
            yield Copy(
                f"{routine} {precision}", "shepard.F90", f"{chosen} -DBYTES={size} --with qshep-{precision}", SHEPARD
            )
        yield Copy(
            f"{routine} sheppack", "shepard.F90", f"{chosen} -DBYTES=8 -DBY_SHEPPACKS_RULES --with sheppack", SHEPARD
        )
    yield Copy("qshepm", "shepard.F90", "-DWITH_QSHEPM -DBYTES=8", SHEPARD)
    yield Copy("lshep", "linear_shepard.F90", "", LINEAR)
    for precision, size in {"double": 8, "single": 4}.items():
        yield Copy(f"akima acm {precision}", "akima.F90", f"-DBYTES={size}", AKIMA)
        yield Copy(f"akima ncar {precision}", "akima.F90", f"-DBYTES={size} -DNCAR", AKIMA)
        yield Copy(f"lotps {precision}", "lotps.F90", f"-DBYTES={size}", LOTPS)


def runs() -> dict[str, tuple[Copy, Edit | None]]:
    """By their titles."""
    found: dict[str, tuple[Copy, Edit | None]] = {}
    for copy in _copies():
        found[f"{copy.title}: unedited"] = copy, None
        for edit in copy.edits:
            if all((word.lstrip("-") in copy.title.split()) != word.startswith("-") for word in edit.only.split()):
                found[f"{copy.title}: {edit.rule}"] = copy, edit
    return found


def worst_row(copy: Copy, edit: Edit | None) -> dict[str, object]:
    """Of what `compare --json` prints."""
    text = (COPIES / copy.file).read_text(encoding="utf-8")
    if edit and edit.old not in text:
        raise ValueError(f"{copy.file} has no {edit.old!r}")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        shutil.copy(COPIES / "solve.inc", folder)
        Path(folder, copy.file).write_text(text.replace(edit.old, edit.new) if edit else text, encoding="utf-8")
        main(["compare", "--json", str(Path(folder, copy.file)), *copy.options.split()])
    order = ["same", "documented", "different"]
    return max(json.loads(printed.getvalue()), key=lambda row: [*order, row["verdict"]].index(row["verdict"]))


def is_right(edit: Edit | None, row: dict[str, object]) -> bool:
    if edit is None:  # the originals' known departures are in the plain copies too
        return row["verdict"] in ("same", "documented")
    return row["verdict"] == edit.expected


if __name__ == "__main__":
    chosen = {title: run for title, run in runs().items() if all(word in title for word in sys.argv[1:])}
    misses = 0
    for title, (copy, edit) in chosen.items():
        row = worst_row(copy, edit)
        misses += not is_right(edit, row)
        print(f"{'ok' if is_right(edit, row) else 'MISS':4}  {title}: {row['verdict']} on {row['case']}", flush=True)
    print(f"{len(chosen) - misses} of {len(chosen)} verdicts are right")
    sys.exit(bool(misses) or not chosen)

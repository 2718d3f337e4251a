"""The Fortran program that runs one family, and the files through which it takes a case and gives its results.

The same source is linked once with the owner's copy and once with ours; only its USE statements differ.
"""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..signatures import RESULT, Signature
from .cases import Array, Case
from .families import Family

_SOURCE = """program scatterfit_comparison
{uses}
implicit none
integer, parameter :: dp = selected_real_kind(15), rk = selected_real_kind({digits}), ik = selected_int_kind({range})
integer, parameter :: input = 71, output = 72
{externals}
integer(ik) :: chosen, d, n, count, nx, ny, nq, nw, nr, is_random, code, i, j
real(rk), allocatable :: nodes(:, :), x(:), y(:), z(:), f(:), queries(:, :), u(:), v(:), q(:), p(:)
real(rk), allocatable :: gx(:), gy(:), grid(:, :)
real(rk) :: r(6)
open (input, file="case.txt", status="old")
open (output, file="results.txt", status="replace")
read (input, *) chosen, d, n, count, nx, ny, nq, nw, nr, is_random
allocate (nodes(d, n), x(n), y(n), z(n), f(n), queries(d, count), u(count), v(count), q(count), p(d))
allocate (gx(nx), gy(ny), grid(nx, ny))
read (input, *) nodes, f, queries, gx, gy
x(:) = nodes(1, :)
y(:) = nodes(2, :)
z(:) = nodes(d, :)
u(:) = queries(1, :)
v(:) = queries(2, :)
q(:) = huge(q)
grid(:, :) = huge(q)
call run_family()
write (output, *) "end"
close (output)
contains
subroutine run_family()
{declarations}
code = 0
{fitting}
write (output, *) code
flush (output)
if (code /= 0) return
select case (chosen)
{evaluations}
end select
end subroutine run_family
subroutine put(row)
real(rk), intent(in) :: row(:)
write (output, "(9es26.17e3)") real(row, dp)
end subroutine put
subroutine put_grid()
do j = 1, ny
do i = 1, nx
call put(grid(i:i, j))
end do
end do
grid(:, :) = huge(q)
end subroutine put_grid
end program scatterfit_comparison
"""


def source(family: Family, forms: list[Signature], modules: Mapping[str, str], integer_size: int) -> str:
    """`modules` has the module of each routine that is not external."""
    present = [form.name for form in forms]
    evaluations = [
        f"case ({number})\n{statements}"
        for number, (name, statements) in enumerate(family.evaluations.items())
        if name in present
    ]
    externals = [
        f"{'real(rk), ' * (RESULT in form.types)}external :: {form.name}" for form in forms if form.name not in modules
    ]
    text = _SOURCE.format(
        uses="\n".join(f"use {module}, only: {name}" for name, module in modules.items()),
        digits=6 if forms[0].real_size == 4 else 15,
        range=9 if integer_size == 4 else 18,
        externals="\n".join(externals),
        declarations="\n".join(family.declarations),
        fitting=family.fitting,
        evaluations="\n".join(evaluations),
    )
    return "".join(" &\n".join(textwrap.wrap(line, 120, break_on_hyphens=False)) + "\n" for line in text.splitlines())


def write_case(folder: Path, family: Family, routine: str, case: Case) -> None:
    count, dims = case.points.shape
    counts = [min(each, count - 1) for each in family.counts]
    cells = max(1, int((count / 3) ** (1 / dims)))  # Renka's advice: about three nodes a cell
    chosen = list(family.evaluations).index(routine)
    sizes = [chosen, dims, count, len(case.queries), *map(len, case.axes), *counts, cells, int(case.layout == "random")]
    numbers = np.concatenate([case.points.ravel(), case.values, case.queries.ravel(), *case.axes])
    (folder / "case.txt").write_text("\n".join(map(repr, [*sizes, *numbers.tolist()])) + "\n", "ascii")
    (folder / "results.txt").write_text("", "ascii")


class Results(NamedTuple):
    code: int | None  # the fit's, or None if it did not return
    table: Array | None  # a row a point, or None if the run did not reach its end


def read_results(folder: Path) -> Results:
    rows = [line.split() for line in (folder / "results.txt").read_text("latin-1").splitlines()]
    try:
        code = int(rows[0][0]) if rows else None
        return Results(code, np.array(rows[1:-1], dtype=float, ndmin=2) if rows[-1:] == [["end"]] else None)
    except (ValueError, IndexError):
        return Results(None, None)

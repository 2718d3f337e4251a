"""The Fortran program that runs one family, and the files through which it takes a case and gives its results.

The same statements are linked once with the owner's copy and once with ours. A copy that has its own name or
arguments is called by those, and on our side its adapter answers.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..adapters import Adapter, interface_body
from ..copies import Copy
from ..signatures import RESULT
from ..source.text import closing, split
from .cases import Array, Case
from .families import Family

_SOURCE = """program scatterfit_comparison
{uses}
implicit none
integer, parameter :: dp = selected_real_kind(15), rk = selected_real_kind({digits}), ik = selected_int_kind({range})
integer, parameter :: input = 71, output = 72
{externals}
integer(ik) :: chosen, d, n, count, nx, ny, nq, nw, nr, mode, is_random, code, status, i, j
real(rk), allocatable :: nodes(:, :), x(:), y(:), z(:), f(:), queries(:, :), u(:), v(:), q(:), p(:)
real(rk), allocatable :: gx(:), gy(:), grid(:, :)
real(rk) :: r(6)
open (input, file="case.txt", status="old")
open (output, file="results.txt", status="old")
read (input, *) chosen, d, n, count, nx, ny, nq, nw, nr, mode, is_random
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
status = 0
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
write (output, "(9es26.17e3)") real(row, dp), real(status, dp)
end subroutine put
subroutine put_all(column)
real(rk), intent(inout) :: column(:)
do i = 1, size(column)
call put(column(i:i))
end do
column = huge(q)
end subroutine put_all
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


def _as_the_copy_is_called(statements: str, copy: Copy) -> str:
    for found in reversed(list(re.finditer(rf"\b{copy.routine}(?=\()", statements))):
        end = closing(statements, found.end())
        given = dict(zip(copy.arguments, split(statements[found.end() + 1 : end - 1]), strict=False))
        given[copy.status] = "status"
        listed = ", ".join(given[name].strip() for name in copy.unit.arguments if name in given)
        statements = f"{statements[: found.start()]}{copy.unit.name}({listed}){statements[end:]}"
    return statements


def _declaration(routine: Adapter, name: str, as_copy: bool) -> str:
    """An external needs an interface if it has arrays of assumed shape, optional arguments, VALUE or BIND(C)."""
    unit = routine.copy.unit
    symbols = [unit.symbols[each] for each in unit.arguments if each in unit.symbols]
    if as_copy and (
        unit.binds_to_c or any(each.is_optional or each.by_value or ":)" in each.bounds for each in symbols)
    ):
        return "\n".join(["interface", *interface_body(routine), "end interface"])
    return f"{'real(rk), ' * (RESULT in routine.form.types)}external :: {name}"


def source(family: Family, routines: Sequence[Adapter], modules: Mapping[str, str], as_copies: bool) -> str:
    """`modules` has the module of each routine that is not external. Without `as_copies`, the calls are ours."""

    def spelled(statements: str) -> str:
        for copy, _, _ in routines if as_copies else ():
            statements = _as_the_copy_is_called(statements, copy)
        return statements

    present = [each.copy.routine for each in routines]
    evaluations = [
        f"case ({number})\n{statements}"
        for number, (name, statements) in enumerate(family.evaluations.items())
        if name in present
    ]
    names = [each.copy.unit.name if as_copies else each.copy.routine for each in routines]
    externals = [
        _declaration(each, name, as_copies) for each, name in zip(routines, names, strict=True) if name not in modules
    ]
    text = _SOURCE.format(
        uses="\n".join(f"use {module}, only: {name}" for name, module in modules.items()),
        digits=6 if routines[0].form.real_size == 4 else 15,
        range=9 if routines[0].integer_size == 4 else 18,
        externals="\n".join(externals),
        declarations="\n".join(family.declarations),
        fitting=spelled(family.fitting),
        evaluations=spelled("\n".join(evaluations)),
    )
    return "".join(" &\n".join(textwrap.wrap(line, 120, break_on_hyphens=False)) + "\n" for line in text.splitlines())


def write_case(folder: Path, family: Family, routine: str, case: Case) -> None:
    count, dims = case.points.shape
    cells = max(1, int((count / 3) ** (1 / dims))) if case.cells is None else case.cells
    chosen, counts = list(family.evaluations).index(routine), [each or 0 for each in case.counts]
    sizes = [chosen, dims, count, len(case.queries), *map(len, case.axes), *counts, cells, case.mode]
    sizes.append(int(case.layout == "random"))
    numbers = np.concatenate([case.points.ravel(), case.values, case.queries.ravel(), *case.axes])
    for name in ("case.txt", "results.txt"):  # some file systems write a file to the disk at once if it is truncated
        (folder / name).unlink(missing_ok=True)
    (folder / "case.txt").write_text("\n".join(map(repr, [*sizes, *numbers.tolist()])) + "\n", "ascii")
    (folder / "results.txt").touch()


class Results(NamedTuple):
    code: int | None  # the fit's, or None if it did not return
    table: Array | None  # a row a point, with any added status argument last; or None if the run did not reach its end


def read_results(folder: Path) -> Results:
    rows = [line.split() for line in (folder / "results.txt").read_text("latin-1").splitlines()]
    try:
        code = int(rows[0][0]) if rows else None
        return Results(code, np.array(rows[1:-1], dtype=float, ndmin=2) if rows[-1:] == [["end"]] else None)
    except (ValueError, IndexError):
        return Results(None, None)

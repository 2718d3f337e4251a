"""How each family of routines is called. The statements use the variables of `driver.py`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from ..signatures import SHEPPACK, Signature
from . import rules
from .cases import Case

# Where each original is known to differ from ours, on inputs that are not among the cases.
_UNTRIED = {
    "shepard": "Results can still differ where a fit's farthest neighbours tie, as on oblong lattices",
    "linear": "The robust option can still differ on lattices and tracks",
    "akima": "Results can still differ on straight tracks, on turned or polar lattices, and beside very thin triangles",
    "lotps": "Ours also accepts crowded or ill-conditioned rectangles, which the original refuses",
}
# No argument is a literal, since some converted copies declare them all INTENT(IN OUT).
_MODES = "integer(ik) :: again = 2, same_points = 3"


@dataclass(frozen=True)
class Family:
    method: Literal["shepard", "linear", "akima", "lotps"]
    cases: Callable[[], list[Case]]
    evaluations: dict[str, str]  # each routine's statements, which `put` its results
    fit: str = ""  # the routine that must run before any of those
    fitting: str = ""  # its statements, which set `code`
    declarations: list[str] = field(default_factory=list)

    def caveat(self, option: str) -> str:
        page = SHEPPACK if SHEPPACK in option else "renka" if self.method == "shepard" else self.method
        return f"{_UNTRIED[self.method]}: see docs/legacy-{page}.md"

    @property
    def routines(self) -> list[str]:
        return [self.fit] * bool(self.fit) + list(self.evaluations)


def _at_each_point(*statements: str) -> str:
    return "\n".join(["do i = 1, count", "p = queries(:, i)", "r = 0", *statements, "end do"])


def _results(count: int) -> str:
    return ", ".join(f"r({place + 1})" for place in range(count))


def _renka(fit: str, prefix: str, dims: int, terms: int, usual: tuple[int, int], is_sheppack: bool) -> Family:
    nodes, point = ("x, y", "p(1), p(2)") if dims == 2 else ("x, y, z", "p(1), p(2), p(3)")
    frame = "low(1), low(2), step(1), step(2)" if dims == 2 else "low, step"
    stored = f"nr, lcell, lnext, {frame}, rmax, radii, a"
    given = f"{point}, n, {nodes}, f, {stored}"
    evaluations = {f"{prefix}val": _at_each_point(f"r(1) = {prefix}val({given})", "call put(r(:1))")}
    for suffix, count in {"grd": dims + 1, "hes": 6}.items() if prefix == "cs2" else [("grd", dims + 1)]:
        call = f"call {prefix}{suffix}({given}, {_results(count)}, code)"
        evaluations[prefix + suffix] = _at_each_point(call, f"call put([r(:{count}), real(code, rk)])")
    declarations = [
        f"integer(ik) :: lcell({', '.join(['max(nr, 1)'] * dims)}), lnext(n)",
        f"real(rk) :: low({dims}), step({dims}), rmax, radii(n), a({terms}, n)",
    ]
    fitting = f"call {fit}(n, {nodes}, f, nq, nw, {stored}, code)"
    return Family(
        "shepard", partial(rules.for_renka, dims, terms, usual, is_sheppack), evaluations, fit, fitting, declarations
    )


def _any_dimension() -> Family:
    value = _at_each_point("r(1) = qsmval(d, n, p, nodes, f, nr, rmax)", "call put(r(:1))")
    fitting = "call qshepm(d, n, nodes, f, nq, nw, nr, rmax, code)"
    return Family("shepard", rules.for_any_dimension, {"qsmval": value}, "qshepm", fitting, ["real(rk) :: rmax"])


def _linear(robust: bool) -> Family:
    """The robust option is left out on lattices and tracks, where rounding decides between its equal residuals."""
    evaluate = "r(1) = lshepval(p, d, n, nodes, f, a, radii, code)"
    value = _at_each_point(evaluate, "call put([r(1), real(code, rk), real(warning, rk)])")
    fit = "call lshep(d, n, nodes, f, a, radii, warning"
    if robust:
        value += f"\nif (is_random == 1 .and. d > 2) then\n{fit}, .true._ik)\n{value}\nend if"
    # Only 1 is an error. The other codes are warnings, with complete results.
    fitting = f"{fit})\nif (warning < 2) code = warning"
    declarations = ["integer(ik) :: warning", "real(rk) :: a(d, n), radii(n)"]
    return Family("linear", rules.for_linear_shepard, {"lshepval": value}, "lshep", fitting, declarations)


def _akima(has_ncp: bool, real_size: int, ncp: str = "nq") -> Family:
    """MD = 1 for all the points at once, MD = 3 with new values, and MD = 2 for one point at a time, as drivers do.

    A refusal leaves the results unset, or stops. NCAR's IDSFFT gets an array with rows to spare.
    """
    nodes, shape = ("ncp, n, x, y, f", "nx, ny") if has_ncp else ("n, x, y, f", "nx, ny, rows")
    at_points = f"""
        call idbvip(mode, {nodes}, count, u, v, q, iwk, wk)
        if (status /= 0 .or. all(q >= huge(q))) return
        call put_all(q)
        f(:) = f(n:1:-1)
        call idbvip(same_points, {nodes}, count, u, v, q, iwk, wk)
        call put_all(q)
        f(:) = f(n:1:-1)
        do i = 1, count, 10
          call idbvip(again, {nodes}, one, u(i:i), v(i:i), r(:1), iwk, wk)
          call put(r(:1))
        end do"""
    on_grid = f"""
        rows = {"nx" if has_ncp else "nx + 2"}
        deallocate (grid)
        allocate (grid(rows, ny))
        grid(:, :) = huge(q)
        call idsfft(mode, {nodes}, {shape}, gx, gy, grid, iwk, wk)
        if (status /= 0 .or. all(grid >= huge(q))) return
        call put_grid()
        f(:) = f(n:1:-1)
        call idsfft(same_points, {nodes}, {shape}, gx, gy, grid, iwk, wk)
        call put_grid()"""
    declarations = [_MODES, "integer(ik) :: ncp, rows, one = 1, iwk(64*n + 4*count)", "real(rk) :: wk(16*n + count)"]
    evaluations = {"idbvip": at_points, "idsfft": on_grid}
    return Family("akima", partial(rules.for_akima, has_ncp, real_size), evaluations, "", f"ncp = {ncp}", declarations)


def _lotps(name: str) -> Family:
    """The arrays are longer than the length that is passed, since the original may write past a small IWK."""
    rest = "nq, n, x, y, f, nx, gx, ny, gy, iwk, nw, used(1), wk, nw, used(2), grid, code"
    declarations = [_MODES, "integer(ik), save :: iwk(100000), used(2)", "real(rk), save :: wk(100000)"]
    own_lines = "iwk(:2) = [3, 2]\nwk(:9) = [0.0, 0.25, 0.4375, 0.75, 1.0, 0.0, 0.375, 0.6875, 1.0]"
    fitting = f"if (nq <= 0) then\n{own_lines}\nend if\ncall {name}(mode, {rest})"
    both_modes = f"call put_grid()\ncall {name}(again, {rest})\ncall put_grid()"
    return Family("lotps", rules.for_lotps, {name: both_modes}, "", fitting, declarations)


def family_of(routine: str, form: Signature, has_options: bool = False, ncp: str = "nq") -> Family | None:
    """`has_options` is whether the copy's LSHEP can be given its optional argument. `ncp` is a Fortran expression."""
    is_sheppack = bool(form.sheppack_option)
    families = [
        _renka("qshep2", "qs2", 2, 5, (13, 19), is_sheppack),
        _renka("qshep3", "qs3", 3, 9, (17, 32), is_sheppack),
        _renka("cshep2", "cs2", 2, 9, (17, 30), is_sheppack),
        _any_dimension(),
        _linear(robust=has_options),
        _akima("ncp" in form.arguments, form.real_size, ncp),
        _lotps("lotps"),
        _lotps("dlotps"),
    ]
    return next((family for family in families if routine in family.routines), None)

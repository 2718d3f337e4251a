"""How each family of routines is called. The statements use the variables of `driver.py`."""

from dataclasses import dataclass, field
from typing import Literal

from ..signatures import SHEPPACK, Signature

# Where each original is known to differ from ours, on inputs that are not among the cases.
_UNTRIED = {
    "shepard": "Results can still differ where a fit's farthest neighbours tie, as on oblong lattices",
    "linear": "The robust option can still differ on lattices and tracks",
    "akima": "Results can still differ on straight tracks, on turned or polar lattices, and beside very thin triangles",
    "lotps": "Ours also accepts crowded or ill-conditioned rectangles, which the original refuses",
}
# No argument is a literal, since some converted copies declare them all INTENT(IN OUT).
_MODES = "integer(ik) :: fresh = 1, again = 2"


@dataclass(frozen=True)
class Family:
    method: Literal["shepard", "linear", "akima", "lotps"]
    dims: int
    evaluations: dict[str, str]  # each routine's statements, which `put` its results
    fit: str = ""  # the routine that must run before any of those
    fitting: str = ""  # its statements, which set `code`
    declarations: list[str] = field(default_factory=list)
    counts: tuple[int, int] = (0, 0)  # the usual NQ and NW

    def caveat(self, option: str) -> str:
        page = SHEPPACK if option == SHEPPACK else "renka" if self.method == "shepard" else self.method
        return f"{_UNTRIED[self.method]}: see docs/legacy-{page}.md"

    @property
    def routines(self) -> list[str]:
        return [self.fit] * bool(self.fit) + list(self.evaluations)


def _at_each_point(*statements: str) -> str:
    return "\n".join(["do i = 1, count", "p = queries(:, i)", "r = 0", *statements, "end do"])


def _results(count: int) -> str:
    return ", ".join(f"r({place + 1})" for place in range(count))


def _renka(fit: str, prefix: str, dims: int, terms: int, counts: tuple[int, int]) -> Family:
    nodes, point = ("x, y", "p(1), p(2)") if dims == 2 else ("x, y, z", "p(1), p(2), p(3)")
    frame = "low(1), low(2), step(1), step(2)" if dims == 2 else "low, step"
    stored = f"nr, lcell, lnext, {frame}, rmax, radii, a"
    given = f"{point}, n, {nodes}, f, {stored}"
    evaluations = {f"{prefix}val": _at_each_point(f"r(1) = {prefix}val({given})", "call put(r(:1))")}
    for suffix, count in {"grd": dims + 1, "hes": 6}.items() if prefix == "cs2" else [("grd", dims + 1)]:
        call = f"call {prefix}{suffix}({given}, {_results(count)}, code)"
        evaluations[prefix + suffix] = _at_each_point(call, f"call put([r(:{count}), real(code, rk)])")
    declarations = [
        f"integer(ik) :: lcell({', '.join(['nr'] * dims)}), lnext(n)",
        f"real(rk) :: low({dims}), step({dims}), rmax, radii(n), a({terms}, n)",
    ]
    fitting = f"call {fit}(n, {nodes}, f, nq, nw, {stored}, code)"
    return Family("shepard", dims, evaluations, fit, fitting, declarations, counts)


def _any_dimension() -> Family:
    value = _at_each_point("r(1) = qsmval(d, n, p, nodes, f, nr, rmax)", "call put(r(:1))")
    fitting = "call qshepm(d, n, nodes, f, nq, nw, nr, rmax, code)"
    return Family("shepard", 4, {"qsmval": value}, "qshepm", fitting, ["real(rk) :: rmax"], (36, 60))


def _linear(robust: bool) -> Family:
    """The robust option is left out on lattices and tracks, where rounding decides between its equal residuals."""
    value = _at_each_point("r(1) = lshepval(p, d, n, nodes, f, a, radii, code)", "call put([r(1), real(code, rk)])")
    fit = "call lshep(d, n, nodes, f, a, radii, code"
    if robust:
        value += f"\nif (is_random == 1) then\n{fit}, .true.)\n{value}\nend if"
    # Only 1 is an error. The other codes are warnings, with complete results.
    fitting = f"{fit})\nif (code > 1) code = 0"
    arrays = ["real(rk) :: a(d, n), radii(n)"]
    return Family("linear", 3, {"lshepval": value}, "lshep", fitting, arrays)


def _akima(edition: str) -> Family:
    """MD = 1 for all the points at once, and then MD = 2 for one at a time, as drivers do."""
    nodes, shape = ("ncp, n, x, y, f", "nx, ny") if edition == "akima-acm" else ("n, x, y, f", "nx, ny, nx")
    at_points = f"""
        call idbvip(fresh, {nodes}, count, u, v, q, iwk, wk)
        do i = 1, count
          call put(q(i:i))
        end do
        do i = 1, count, 10
          call idbvip(again, {nodes}, one, u(i:i), v(i:i), r(:1), iwk, wk)
          call put(r(:1))
        end do"""
    on_grid = f"call idsfft(fresh, {nodes}, {shape}, gx, gy, grid, iwk, wk)\ncall put_grid()"
    declarations = [_MODES, "integer(ik) :: ncp = 4, one = 1, iwk(64*n + 4*count)", "real(rk) :: wk(16*n + count)"]
    return Family("akima", 2, {"idbvip": at_points, "idsfft": on_grid}, declarations=declarations)


def _lotps(name: str) -> Family:
    """The workspaces are ample for the edition of March 1982 too."""
    rest = "nppr, n, x, y, f, nx, gx, ny, gy, iwk, room, used(1), wk, room, used(2), grid, code"
    declarations = [_MODES, "integer(ik) :: nppr = 10, room, iwk(100*n), used(2)", "real(rk) :: wk(100*n)"]
    fitting = f"room = 100*n\ncall {name}(fresh, {rest})"
    both_modes = f"call put_grid()\ncall {name}(again, {rest})\ncall put_grid()"
    return Family("lotps", 2, {name: both_modes}, "", fitting, declarations)


def family_of(form: Signature, has_options: bool) -> Family | None:
    """`has_options` is whether the copy's LSHEP can be given its optional argument."""
    families = [
        _renka("qshep2", "qs2", 2, 5, (13, 19)),
        _renka("qshep3", "qs3", 3, 9, (17, 32)),
        _renka("cshep2", "cs2", 2, 9, (17, 30)),
        _any_dimension(),
        _linear(robust=has_options),
        _akima(form.edition),
        _lotps("lotps"),
        _lotps("dlotps"),
    ]
    return next((family for family in families if form.name in family.routines), None)

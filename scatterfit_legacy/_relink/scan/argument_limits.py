"""The values that our routines accept for their counts. An edited copy may accept more."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from ..signatures import Signature


class Limit(NamedTuple):
    argument: str
    low: float
    high: float = inf
    has_default: bool = False  # any value up to 0 selects one


# Of Renka's routines: the dimension, the fewest nodes, and the most neighbours. See docs/legacy-renka.md.
_ACM_SHEPARD = {"qshep2": 6, "qshep3": 10, "cshep2": 10}
_NAG_SHEPARD = {"e01sgf": (2, 6, 40), "e01tgf": (3, 10, 40), "e01tkf": (4, 16, inf), "e01tmf": (5, 23, inf)}


def _terms(dims: int) -> int:
    """Of a quadratic, apart from the constant."""
    return dims * (dims + 3) // 2


def _neighbours(
    nodes: str, min_nodes: int, fit: str, min_fit: int, cap: float, given: Mapping[str, int]
) -> list[Limit]:
    most = min(cap, given.get(nodes, inf) - 1)
    return [Limit(nodes, min_nodes), Limit(fit, min_fit, most), Limit("nw", 1, most)]


def _limits(name: str, given: Mapping[str, int]) -> list[Limit]:
    if name in _ACM_SHEPARD:
        fewest, fit = _ACM_SHEPARD[name], "nc" if name == "cshep2" else "nq"
        return [*_neighbours("n", fewest, fit, fewest - 1, 40, given), Limit("nr", 1)]
    if name in _NAG_SHEPARD or name == "e01zmf":
        dims = given.get("d", 2)
        dims, fewest, cap = _NAG_SHEPARD.get(name, (dims, _terms(dims) + 3, inf))
        nodes, *counts = _neighbours("m", fewest, "nq", _terms(dims), cap, given)
        m = given.get("m", 0)
        sizes = [Limit("liq", 2 * m + 1), Limit("lrq", (_terms(dims) + 1) * m + 2 * dims + 1)]
        return [Limit("d", 2, 32), nodes, *(each._replace(has_default=True) for each in counts), *sizes]
    if name == "qshepm":
        terms = _terms(given.get("m", 1))
        return [Limit("m", 1, 12), *_neighbours("n", terms + 1, "nq", terms, 100, given), Limit("nr", 1)]
    if name == "lshep":
        return [Limit("m", 1), Limit("n", given.get("m", 1) + 2)]
    if name in ("idbvip", "idsfft"):
        counts = [Limit("nip", 1), Limit("nxi", 1), Limit("nyi", 1), Limit("nzi", given.get("nxi", 1))]
        return [Limit("md", 1, 3), Limit("ndp", 4), Limit("ncp", 2, given.get("ndp", inf) - 1), *counts]
    if name in ("lotps", "dlotps"):
        crowded = [Limit("nppr", -inf, 2000)] * (given.get("npi", 0) > 2000)
        return [Limit("mode", 1, 2), Limit("npi", 3), *crowded]
    if name == "fntgen":
        return [Limit("m", 3), Limit("liq", 14 * given.get("m", 0) + 16), Limit("lrq", 5 * given.get("m", 0) + 16)]
    return [Limit("m", 3)] if name in ("e01sef", "e01saf") else [Limit("nr", 1)]


def violations(form: Signature, given: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Each argument that is beyond its limit, with what ours needs. `given` has the values that are known."""
    for argument, low, high, has_default in _limits(form.routine.names[0], given):
        if argument in given and not (low <= given[argument] <= high or (has_default and given[argument] <= 0)):
            yield argument, f"{low:.0f} or more" if given[argument] < low else f"{high:.0f} or less"

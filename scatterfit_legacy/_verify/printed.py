"""Figures printed in the literature, each computed afresh."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import scatterfit_legacy as sf

from .. import golden
from . import routes
from .checks import Check, Group, Kind


def _table1_scores() -> Iterator[tuple[str, dict[str, float], golden.Score, str]]:
    for row in golden.published("table1"):
        fallback = "constant" if row["nodes"] == "franke_33" else "linear"
        fit = sf.FrankeNielsonShepard if row["method"] == "I" else sf.FrankeNielsonTriangle
        case = f"{row['method']}.{golden.NODE_SETS.index(row['nodes']) + 1}"
        note = "constant fallback" if fallback == "constant" else ""
        yield case, row, golden.score(partial(fit, fallback=fallback), row["nodes"]), note


def _table1() -> Iterator[Check]:
    for case, row, score, note in _table1_scores():
        for measure in ("max", "mean", "rms"):
            figure = (f"{case} {measure} error", row[measure], getattr(score, measure))
            if (case, measure) == ("II.2", "max"):
                yield Check(*figure, 0.0006, f"{note}; unexplained", known_difference=True)
            else:
                yield Check(*figure, 0.0001 if case.startswith("II") else 0.00006, note)


def _points_outside() -> Iterator[Check]:
    outside = {"II.1": 13, "II.2": 0, "II.3": 54}
    for case, _, score, _ in _table1_scores():
        if case in outside:
            yield Check(f"{case} points outside", outside[case], score.outside, 0)


def _values(table: str, data: str, route: routes.Route, tolerance: float, relative: bool = False) -> Group:
    def checks() -> Iterator[Check]:
        rows = np.array([list(row.values()) for row in golden.published(table)], np.float64)
        computed = route(*golden.data(data), rows[:, :-1]).value
        for (*place, printed), value in zip(rows.tolist(), computed.tolist(), strict=True):
            figure = f"value at ({', '.join(f'{x:g}' for x in place)})"
            yield Check(figure, printed, value, tolerance * (abs(printed) if relative else 1))

    return Group(Kind.PUBLISHED, golden.SOURCES[table], checks)


def _e01sef_parameters() -> Iterator[Check]:
    points, values = golden.data("nag_2d_30")
    rnw, rnq, _, minnq, _ = sf.legacy.e01sef(points[:, 0], points[:, 1], values)
    printed = golden.published("e01sef_parameters")[0]
    for name, value, tolerance in (("rnw", rnw, 0.005), ("rnq", rnq, 0.005), ("minnq", minnq, 0)):
        yield Check(name.upper(), printed[name], value, tolerance)


def _algorithm_792() -> Iterator[Check]:
    points, queries = golden.nodes("franke_100"), np.mgrid[:33, :33].reshape(2, -1).T / 32
    for row in golden.published("cshep2_errors"):
        function = golden.RENKA_BROWN_FUNCTIONS[row["function"] - 1]
        truth = function(*queries.T)
        errors = np.abs(routes.cshep2(points, function(*points.T), queries).value - truth)
        for column, computed, decimals in (
            ("max", errors.max(), 4),
            ("mean", errors.mean(), 5),
            ("sse_over_ssm", np.mean(errors**2) / truth.var(), 6),
        ):
            yield Check(f"function {row['function']} {column}", row[column], float(computed), 0.5 / 10**decimals)


def _lotps_storage(derived: bool) -> Iterator[Check]:
    """Neither figure depends on where the nodes lie."""
    for row in golden.published("lotps_storage"):
        points = np.random.default_rng(1982).random((row["points"], 2))
        run = routes.lotps(points, points[:, 0], 0.5, 0.5, row["nppr"])
        # The paper's own formula gives n = 17 lines for this row, and NWKU - NIWKU = 2n^2 + 2n + 1.
        wrong = (row["nppr"], row["points"]) == (6, 500)
        name, printed, computed, by_formula = (
            ("NWKU - NIWKU", row["nwku"] - row["niwku"], len(run.wk) - len(run.iwk), 613)
            if derived
            else ("lines", row["lines"], int(run.iwk[0]), 17)
        )
        yield Check(
            f"NPPR {row['nppr']}, {row['points']} points: {name}",
            printed,
            computed,
            tolerance=0,
            note="contradicts the paper's formula" if wrong else "",
            known_difference=wrong,
            expected=by_formula if wrong else None,
        )


_akima = partial(routes.by_class, "AkimaTriangle", edition="acm", ncp=4, extrapolate=True)

GROUPS = [
    Group(Kind.PUBLISHED, golden.SOURCES["table1"], _table1),
    Group(Kind.PUBLISHED, golden.SOURCES["lotps_storage"], partial(_lotps_storage, False)),
    Group(Kind.PUBLISHED, golden.SOURCES["e01sef_parameters"], _e01sef_parameters),
    _values("e01sef_results", "nag_2d_30", routes.e01sef, 0.005),
    _values("e01saf_results", "nag_2d_30", routes.e01saf, 0.005),
    _values("e01sgf_results", "nag_2d_30", partial(routes.with_workspaces, "e01sgf"), 0.005),
    _values("e01tgf_results", "nag_3d_30", partial(routes.with_workspaces, "e01tgf"), 0.00005),
    _values("e01tkf_results", "nag_4d_30", partial(routes.with_workspaces, "e01tkf"), 0.00005),
    _values("e01tmf_results", "nag_5d_30", partial(routes.with_workspaces, "e01tmf"), 0.00005),
    _values("e01zmf_results", "nag_6d_30", partial(routes.with_workspaces, "e01zmf"), 0.00005),
    _values("e01znf_results", "nag_6d_120", partial(routes.with_workspaces, "e01zmf"), 0.00005),
    Group(Kind.PUBLISHED, golden.SOURCES["cshep2_errors"], _algorithm_792),
    _values("idsfft_results", "akima_30", _akima, 0.005),
    _values("bivar_results", "bivar_20", _akima, 5e-6, relative=True),
    Group(Kind.OWN, "Table 1's points outside the hull, counted but not printed", _points_outside),
    Group(Kind.OWN, "LOTPS's storage, as it follows from the grid lines", partial(_lotps_storage, True)),
]

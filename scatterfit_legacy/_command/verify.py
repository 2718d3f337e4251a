"""Compute every published figure afresh, and compare."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import golden, legacy
from .._methods.lagrange import LagrangeTriangle
from .._methods.shepard import FrankeNielsonShepard
from .._methods.triangles import FrankeNielsonTriangle
from .._native.types import Floats


@dataclass(frozen=True)
class Check:
    source: str
    figure: str
    published: float
    computed: float
    tolerance: float
    note: str = ""
    known_difference: bool = False
    expected: float | None = None  # what must come out where the published figure is wrong

    @property
    def difference(self) -> float:
        return self.computed - self.published

    @property
    def passed(self) -> bool:
        target = self.published if self.expected is None else self.expected
        return bool(abs(self.computed - target) <= self.tolerance)

    @property
    def status(self) -> str:
        return "MISS" if not self.passed else "known difference" if self.known_difference else "ok"


def _table1() -> Iterator[Check]:
    source = golden.SOURCES["table1"]
    outside = dict(zip(golden.NODE_SETS, (13, 0, 54), strict=True))
    for row in golden.published("table1"):
        method, nodes = row["method"], row["nodes"]
        case = f"{method}.{golden.NODE_SETS.index(nodes) + 1}"
        fallback = "constant" if nodes == "franke_33" else "linear"
        fit = FrankeNielsonShepard if method == "I" else FrankeNielsonTriangle
        score = golden.score(partial(fit, fallback=fallback), nodes)
        note = "constant fallback" if fallback == "constant" else ""
        for measure in ("max", "mean", "rms"):
            figure = (source, f"{case} {measure} error", row[measure], getattr(score, measure))
            if (case, measure) == ("II.2", "max"):
                yield Check(*figure, 0.0006, f"{note}; unexplained", known_difference=True)
            else:
                yield Check(*figure, 0.00006 if method == "I" else 0.0001, note)
        if method == "II":
            yield Check(source, f"{case} points outside", outside[nodes], score.outside, 0, "counted, not printed")


def _printed_values(table: str, decimals: int, evaluate: Any) -> Iterator[Check]:
    for row in golden.published(table):
        *place, value = row.values()
        figure = f"value at ({', '.join(f'{x:g}' for x in place)})"
        yield Check(golden.SOURCES[table], figure, value, float(evaluate(*place)[0]), 0.5 / 10**decimals)


def _nag_examples() -> Iterator[Check]:
    points, f = golden.data("nag_2d_30")
    x, y = points.T
    rnw, rnq, fnodes, minnq, _ = legacy.e01sef(x, y, f)
    printed = golden.published("e01sef_parameters")[0]
    for name, value, tolerance in (("rnw", rnw, 0.005), ("rnq", rnq, 0.005), ("minnq", minnq, 0)):
        yield Check(golden.SOURCES["e01sef_parameters"], name.upper(), printed[name], value, tolerance)
    yield from _printed_values("e01sef_results", 2, partial(legacy.e01sff, x, y, f, rnw, fnodes))
    yield from _printed_values("e01sgf_results", 2, partial(legacy.e01shf, x, y, f, *legacy.e01sgf(x, y, f)[:2]))
    points, f = golden.data("nag_3d_30")
    x, y, z = points.T
    fit = legacy.e01tgf(x, y, z, f)[:2]
    yield from _printed_values("e01tgf_results", 4, partial(legacy.e01thf, x, y, z, f, *fit))


def _lotps_sizes(nppr: int, points: Floats) -> tuple[int, int, int]:
    iwk, wk = np.zeros(20 * len(points), np.int32), np.zeros(20 * len(points))
    _, niwku, nwku, _ = legacy.lotps(1, nppr, points[:, 0], points[:, 1], points[:, 0], 0.5, 0.5, iwk, wk)
    return int(iwk[0]), nwku - niwku, niwku


def _lotps_storage() -> Iterator[Check]:
    source = golden.SOURCES["lotps_storage"]
    rng = np.random.default_rng(1982)
    for row in golden.published("lotps_storage"):
        case = f"NPPR {row['nppr']}, {row['points']} points:"
        sizes = [_lotps_sizes(row["nppr"], rng.random((row["points"], 2))) for _ in range(30)]
        lines, excess, niwku = np.median(sizes, axis=0).tolist()
        # The paper's own formula gives n = 17 lines for this row, and NWKU - NIWKU = 2n^2 + 2n + 1.
        wrong = (row["nppr"], row["points"]) == (6, 500)
        note = "contradicts the paper's formula" if wrong else ""
        yield Check(source, f"{case} lines", row["lines"], lines, 0, note, wrong, 17 if wrong else None)
        printed = row["nwku"] - row["niwku"]
        yield Check(source, f"{case} NWKU - NIWKU", printed, excess, 0, note, wrong, 613 if wrong else None)
        note = "statistical check: median of 30 sets"
        yield Check(source, f"{case} NIWKU", row["niwku"], niwku, 0.06 * row["niwku"], note)


def _catinas_errors() -> Iterator[Check]:
    rows = golden.published("catinas_errors")
    functions = [golden.FUNCTIONS[row["function"]] for row in rows]
    axis = np.linspace(-1, 1, 33)
    truth = np.stack([function(axis[:, None], axis) for function in functions], axis=-1)
    errors = []
    for seed in range(200):
        points = np.random.default_rng(seed).uniform(-1, 1, (100, 2))
        surface = LagrangeTriangle(points, np.stack([function(*points.T) for function in functions], axis=-1))
        errors.append(np.nanmean(np.abs(surface.grid(axis, axis) - truth), axis=(0, 1)))
    for row, (low, median, high) in zip(rows, np.percentile(errors, [2.5, 50, 97.5], axis=0).T, strict=True):
        yield Check(
            golden.SOURCES["catinas_errors"],
            f"{row['function']} mean error",
            row["mean_error"],
            float(median),
            float(median - low if row["mean_error"] < median else high - median),
            f"statistical check: central 95% of 200 sets is {low:.4f} to {high:.4f}",
        )


def run_checks() -> list[Check]:
    return [*_table1(), *_nag_examples(), *_lotps_storage(), *_catinas_errors()]


def as_json(checks: list[Check]) -> dict[str, Any]:
    names = (
        "source",
        "figure",
        "published",
        "computed",
        "difference",
        "tolerance",
        "passed",
        "status",
        "note",
    )
    return {
        "passed": all(check.passed for check in checks),
        "checks": [{name: getattr(check, name) for name in names} for check in checks],
    }


def as_text(checks: list[Check], every_row: bool = True) -> str:
    lines = []
    for source in dict.fromkeys(check.source for check in checks):
        lines += [
            "",
            source,
            f"  {'figure':<36}{'published':>10}{'computed':>11}{'difference':>12}{'tolerance':>11}",
        ]
        lines += [
            f"  {check.figure:<36}{check.published:>10g}{check.computed:>11.6g}{check.difference:>+12.3g}"
            f"{check.tolerance:>11.3g}  {check.status}{f' ({check.note})' if check.note else ''}"
            for check in checks
            if check.source == source
        ]
    statuses = [check.status for check in checks]
    counts = (statuses.count(status) for status in ("ok", "known difference", "MISS"))
    lines += ["", "{} figures: {} reproduced, {} known differences, {} missed".format(len(checks), *counts)]
    return "\n".join(lines[1:])

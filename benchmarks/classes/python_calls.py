"""The Python face: calls at one point, the cost of the overshoot check, and SciPy's own methods of griddata."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import interpolate
from support.jobs import CLASSES, Problem
from support.timing import at_least, at_most, duration, medians, row, table

import scatterfit_legacy as sf
from scatterfit_legacy._model.method import Method

CALLS = 500
FORMS: dict[str, Callable[[np.ndarray], list[Any]]] = {
    "f(x, y)": lambda points: points.tolist(),
    "f(array)": lambda points: [(point,) for point in points],
}


def call_each(f: Any, arguments: list[Any]) -> None:
    for entry in arguments:
        f(*entry)


def one_point_from_python() -> None:
    title = "A class called at one point, on 1,000 nodes"
    table(title, "Interpolator", *FORMS, "Least speed-up", "Target")
    problem = Problem(2, nodes=1000, queries=CALLS)
    classes = [interpolate.CloughTocher2DInterpolator]
    classes += [cls for cls in vars(sf).values() if isinstance(cls, type) and hasattr(cls, "_method_type")]
    options = {sf.LagrangeTriangle: {"nodes": "nearest", "degree": 2}}
    surfaces = {cls.__name__: cls(problem.points, problem.values, **options.get(cls, {})) for cls in classes}
    inside = 0.1 + 0.8 * problem.random_points
    times = [
        medians({name: partial(call_each, f, form(inside)) for name, f in surfaces.items()}, rounds=15)
        for form in FORMS.values()
    ]
    peer = classes[0].__name__
    for name in surfaces:
        verdict = at_least(min(each[peer] / each[name] for each in times), 1)
        row(name, *(duration(each[name] / CALLS) for each in times), *(("", "") if name == peer else verdict))


def overshoot_check() -> None:
    table("The overshoot check, on the headline job", "Class", "Without", "With", "Cost", "Target")
    for name, (method, dims) in CLASSES.items():
        checked = partial(Problem(dims).on_grid, method)
        unchecked = patch.object(Method, "overshoots", False)(lambda job=checked: job())
        without, with_it = medians({"without": unchecked, "with": checked}, rounds=11).values()
        row(name, duration(without), duration(with_it), *at_most(100 * (with_it / without - 1), 3, "%"))


def scipys_methods() -> None:
    table("griddata beside SciPy's, on the headline job", "Method", "Difference", "SciPy", "Ours", "Speed-up", "Target")
    problem = Problem(2)
    arguments = problem.points, problem.values, problem.grid_points
    for method in ("linear", "nearest"):
        jobs = {module.__name__: partial(module.griddata, *arguments, method) for module in (interpolate, sf)}
        difference = np.nanmax(np.abs(np.subtract(*(job() for job in jobs.values()))))
        theirs, ours = medians(jobs, rounds=3).values()
        ratio, verdict = at_least(theirs / ours, 10)
        row(method, f"{difference:.0e}", duration(theirs), duration(ours), ratio, verdict if method == "linear" else "")


SECTIONS = [one_point_from_python, overshoot_check, scipys_methods]

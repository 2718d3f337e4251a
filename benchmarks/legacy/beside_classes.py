"""The old routines beside the classes that do the same job."""

from functools import partial

from support.jobs import CLASSES, Problem, columns, fit_and_evaluate, run_e01sef, run_lotps
from support.timing import at_most, duration, medians, row, table

from scatterfit_legacy import legacy


def legacy_calls() -> None:
    table("Legacy calls against their classes", "Routines", "The class gives", "Class", "Legacy", "Ratio", "Target")
    for name, routines, fit, evaluate in (
        ("FrankeNielsonShepard", "E01SEF, E01SFF", None, None),
        ("FrankeNielsonTriangle", "FNTGEN, FNTVAL", legacy.fntgen, legacy.fntval),
        ("LocalThinPlate", "DLOTPS", None, None),
        ("RenkaShepard 2-D", "E01SGF, E01SHF", legacy.e01sgf, legacy.e01shf),
        ("RenkaShepard 3-D", "E01TGF, E01THF", legacy.e01tgf, legacy.e01thf),
    ):
        method, dims = CLASSES[name]
        problem = Problem(dims)
        nodes, queries = [*columns(problem.points), problem.values], columns(problem.grid_points)
        if fit:
            gives, by_class = "gradients at the points", partial(problem.gradients, method)
            by_routine = partial(fit_and_evaluate, fit, evaluate, nodes, queries)
        elif routines == "DLOTPS":
            gives, by_class = "the grid", partial(problem.on_grid, method)
            by_routine = partial(run_lotps, nodes, problem.axes)
        else:
            gives, by_class = "values at the points", partial(problem.at_grid_points, method)
            by_routine = partial(run_e01sef, nodes, queries)
        own, old = medians({"class": by_class, "legacy": by_routine}).values()
        row(routines, gives, duration(own), duration(old), *at_most(old / own, 1.3))


SECTIONS = [legacy_calls]

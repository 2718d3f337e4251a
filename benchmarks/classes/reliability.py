"""How often a default fit is poor without saying so, on the battery of generated inputs."""

import numpy as np
from battery.cases import FIELDS, by_griddata, by_spline, make_cases, outcome
from battery.layouts import LAYOUTS
from support.timing import at_most, row, table

SEEDS = 2


def battery() -> None:
    cases = {
        f"{field} on {name}, seed {seed}": case
        for name, layout in LAYOUTS.items()
        for seed in range(SEEDS)
        for field, case in make_cases(name, layout, seed).items()
    }
    title = f"{len(LAYOUTS)} layouts by {len(FIELDS)} fields by {SEEDS} seeds"
    poor = "Over twice linear's error and 1% of the range, with no warning"
    table(title, "Method", "Error over linear's", poor, "Target", "With a warning", "Target")
    failures = []
    for label, method in (("`AdaptiveSpline`", by_spline), ("`griddata`", by_griddata)):
        outcomes = {name: outcome(case, method) for name, case in cases.items()}
        silent = [name for name, each in outcomes.items() if each.is_poor and not each.warned]
        warned = sum(each.warned for each in outcomes.values())
        # Linear interpolation is exact for planes, so those have no ratio.
        ratios = [each.error / each.linear_error for each in outcomes.values() if each.linear_error > 1e-9]
        shares = at_most(100 * len(silent) / len(cases), 1, "%") + at_most(100 * warned / len(cases), 5, "%")
        row(label, f"{np.median(ratios):.2f} (median)", *shares)
        failures += [f"- {label} is poor without a warning for {name}" for name in silent]
    print("", *failures, sep="\n")


SECTIONS = [battery]

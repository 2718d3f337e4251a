"""What `grid` prints: its progress, and then its report."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._inputs.tables.table import name_places

QUIET_SECONDS = 2.0  # A shorter job shows no progress.
_SECONDS_A_TICK = 0.25
_SECONDS_A_LOG_LINE = 5.0


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Give a function to tell each stage to. A terminal has one line that changes, and a log a line now and then."""
    stages, done, start = ["starting"], threading.Event(), time.monotonic()
    on_terminal = sys.stderr.isatty()

    def show() -> None:
        if done.wait(QUIET_SECONDS):
            return
        width = shutil.get_terminal_size().columns - 1
        while True:
            line = f"{time.monotonic() - start:4.0f} s  {stages[-1]}"
            print(f"\r{line:{width}.{width}}" if on_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
            if done.wait(_SECONDS_A_TICK if on_terminal else _SECONDS_A_LOG_LINE):
                break
        print(f"\r{'':{width}}\r" if on_terminal else "", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield stages.append
    finally:
        done.set()
        thread.join()


def as_text(report: dict[str, Any]) -> str:
    values = report["value"] if isinstance(report["value"], list) else [report["value"]]
    roles = [("x", report["x"]), ("y", report["y"]), *(("value", each) for each in values)]
    roles += [("covariate", each) for each in report["covariates"]]
    sections = {
        "columns": [", ".join(f"{role} = {'column ' * isinstance(each, int)}{each}" for role, each in roles)],
        "rows": [
            f"{report['used']:,} used, {report['skipped']:,} left out",
            *(f"{count:,}: {reason}" for reason, count in report["reasons"].items()),
        ],
        "grid": _grid_lines(report["grid"]),
        "surface": [line for field in report["fields"] for line in _surface_lines(field, report)],
        "error": [_error_line(field) for field in report["fields"]],
        "wrote": [" and ".join(path for path in (report["map"], report["plot"]) if path)],
    }
    return "\n".join(
        f"{'' if at else title:9}{line}" for title, lines in sections.items() for at, line in enumerate(lines)
    )


def _grid_lines(grid: dict[str, Any]) -> list[str]:
    sizes = " by ".join(dict.fromkeys(f"{size:.8g}" for size in grid["spacing"]))
    unit = {None: "", "metre": " m"}.get(grid["unit"], f" {grid['unit']}")
    empty = f", {grid['empty']:,} of them empty" if grid["empty"] else ""
    system = "no reference system; --crs gives one"
    if grid["crs"]:
        system = grid["crs_name"] + (f" ({grid['crs']})" if "[" not in grid["crs"] else "")
    return [
        f"{grid['columns']:,} by {grid['rows']:,} cells of {sizes}{unit}{empty}",
        f"region {'/'.join(f'{side:.10g}' for side in grid['region'])}",
        system,
    ]


def _surface_lines(field: dict[str, Any], report: dict[str, Any]) -> list[str]:
    choices = [f"{name} {field[name]:.3g}" for name in ("power", "smoothing") if field.get(name)]
    if "tiles" in report:
        choices.append(f"in {report['tiles']:,} tile{'s' * (report['tiles'] > 1)}")
    if field["nodes"] < field["used"]:
        choices.append(f"through the means of {field['nodes']:,} blocks")
    elif field["used"] < report["used"]:
        choices.append(f"from {field['used']:,} rows")
    lines = [f"{field['name']}: {', '.join([report['method'], *choices])}"]
    lines += [f"{slope:+.4g} for each unit of {name}" for name, slope in field.get("slopes", {}).items()]
    if field["outliers"]:
        lines.append(f"outliers in {name_places(report['row_noun'], field['outliers'])}")
    return lines


def _error_line(field: dict[str, Any]) -> str:
    if field["rmse"] is None:
        return f"{field['name']}: too few points to cross-validate"
    unit = f" {field['unit']}" if field["unit"] else ""
    among = " among the block means" if field["nodes"] < field["used"] else ""
    return f"{field['name']}: {float(format(field['rmse'], '.3g')):g}{unit} RMS, cross-validated{among}"

"""The checks as text and as JSON."""

import math
from typing import Any

from .checks import Check, Kind

_HEADINGS = {
    Kind.PUBLISHED: "Figures printed in the literature",
    Kind.STATISTICAL: "Statistical checks, where the published nodes are unknown",
    Kind.ORIGINAL: "Agreement with the original programs",
    Kind.OWN: "Checks with no outside figure",
}
_KEYS = ("source", "figure", "published", "computed", "difference", "tolerance", "passed", "status", "note", "kind")


def as_json(checks: list[Check]) -> dict[str, Any]:
    def entry(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return {
        "passed": all(check.passed for check in checks),
        "checks": [{key: entry(getattr(check, key)) for key in _KEYS} for check in checks],
    }


def as_text(checks: list[Check], every_row: bool = False) -> str:
    """A line for each source, with rows for its misses and known differences, or for everything."""
    lines = []
    for kind, heading in _HEADINGS.items():
        of_kind = [check for check in checks if check.kind == kind]
        lines += [f"{heading}: {_tally(of_kind)}"]
        for source in dict.fromkeys(check.source for check in of_kind):
            own = [check for check in of_kind if check.source == source]
            lines += [f"  {source:<64}{_tally(own)}"]
            lines += _table([check for check in own if every_row or check.status != "ok"], kind)
        lines += [""]
    return "\n".join([*lines, f"{len(checks)} checks: {sum(not check.passed for check in checks)} missed"])


def _tally(checks: list[Check]) -> str:
    statuses = [check.status for check in checks]
    known, missed = statuses.count("known difference"), statuses.count("MISS")
    return (
        f"{statuses.count('ok')} of {len(checks)} hold"
        + (f", {known} known difference{'s' * (known > 1)}" if known else "")
        + (f", {missed} missed" if missed else "")
    )


def _table(checks: list[Check], kind: Kind) -> list[str]:
    if not checks:
        return []
    width = max(len(check.figure) for check in checks) + 2
    target = "published" if kind in (Kind.PUBLISHED, Kind.STATISTICAL) else "expected"
    return [f"    {'figure':<{width}}{target:>10}{'computed':>13}{'difference':>12}{'tolerance':>11}"] + [
        f"    {check.figure:<{width}}{check.published:>10g}{check.computed:>13.6g}{check.difference:>+12.3g}"
        f"{check.tolerance:>11.3g}  {check.status}{f' ({check.note})' if check.note else ''}"
        for check in checks
    ]

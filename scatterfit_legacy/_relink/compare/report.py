"""The verdicts, for a person and for a program."""

import textwrap
from typing import NamedTuple

from .verdicts import Finding, Verdict

_WORDS = {
    Verdict.SAME: "the same to rounding",
    Verdict.DOCUMENTED: "a documented difference",
    Verdict.DIFFERENT: "DIFFERENT",
    Verdict.NOT_COMPARED: "not compared",
    Verdict.NOT_BUILT: "the copy fails to compile",
    Verdict.CRASHES: "the copy crashes",
    Verdict.HANGS: "the copy hangs",
}


class Edition(NamedTuple):
    option: str
    description: str  # with what the owner must do to link it


class Row(NamedTuple):
    routine: str
    findings: list[Finding]  # one for each case, or one that says why there is none
    option: str = ""
    caveat: str = ""
    matches: Edition | None = None  # another of ours that gives the copy's numbers
    others_tried: bool = False

    @property
    def worst(self) -> Finding:
        nothing = Finding(Verdict.NOT_COMPARED, reason="No evaluator gave a result")
        return max(self.findings, key=lambda each: (each.verdict, each.difference or 0), default=nothing)

    @property
    def was_compared(self) -> bool:
        return any(each.verdict <= Verdict.DIFFERENT for each in self.findings)


def exit_status(rows: list[Row]) -> int:
    """A routine that fails beside others that agree has not been shown to be the same, so that is 1."""
    if not any(row.was_compared for row in rows):
        return 2
    return 0 if all(row.worst.verdict <= Verdict.DOCUMENTED for row in rows) else 1


def _reasons(rows: list[Row]) -> list[str]:
    routines: dict[str, dict[str, None]] = {}
    for row in rows:
        for finding in row.findings if row.worst.verdict == Verdict.DOCUMENTED else [row.worst]:
            if finding.reason:
                routines.setdefault(finding.reason.rstrip("."), {})[row.routine.upper()] = None
    return [f"{', '.join(names)}: {reason}." for reason, names in routines.items()]


def _conclusion(rows: list[Row]) -> str:
    if different := [row for row in rows if row.worst.verdict == Verdict.DIFFERENT]:
        sentences = ["Relinking would change your numbers."]
        for edition in dict.fromkeys(row.matches for row in different if row.matches):
            names = ", ".join(row.routine.upper() for row in different if row.matches == edition)
            sentences.append(f"But the copy of {names} matches {edition.description}.")
        if unexplained := [row for row in different if not row.matches]:
            sentences += ["No other edition matches."] * all(row.others_tried for row in unexplained)
            sentences.append("Look for edits in the copy, such as a changed constant.")
        return " ".join(sentences)
    if status := exit_status(rows):
        return "Nothing could be compared." if status == 2 else "Not every routine could be compared."
    caveats = dict.fromkeys(f"{row.caveat}." for row in rows)
    return " ".join(["Differences are fractions of the values' range.", *caveats])


def as_text(rows: list[Row]) -> str:
    table = [("Routine", "Ours", "Difference", "On", "Verdict")]
    for row in rows:
        verdict, difference, case, _ = row.worst
        shown = "-" if difference is None else f"{difference:.1e}"
        table.append((row.routine.upper(), row.option or "-", shown, case or "-", _WORDS[verdict]))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
    wrap = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
    return "\n".join([*lines, "", *map(wrap.fill, [*_reasons(rows), _conclusion(rows)])])


def as_json(rows: list[Row]) -> list[dict[str, object]]:
    def described(finding: Finding) -> dict[str, object]:
        return finding._asdict() | {"verdict": finding.verdict.name.lower()}

    return [
        {"routine": row.routine.upper(), "option": row.option, "matches": row.matches and row.matches.option}
        | described(row.worst)
        | {"cases": [described(each) for each in row.findings if each.case]}
        for row in rows
    ]

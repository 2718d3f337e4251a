"""The sizes of a program's default REAL and INTEGER: as the user states them, or else as its build files suggest."""

from ..source.expressions import Evaluator
from ..source.tree import Tree
from .build_flags import widening_flags
from .calls import Call, match_call
from .findings import Findings, Remark


def _first_affected(tree: Tree, calls: list[Call], widened: dict[str, bool], option: str) -> Call | None:
    """The first call whose form depends on that default."""
    for call in calls:
        narrow, wide = (match_call(Evaluator(tree, **widened | {option: value}), call) for value in (False, True))
        if (narrow.forms, narrow.integer_size) != (wide.forms, wide.integer_size):
            return call
    return None


def evaluator_for(findings: Findings, tree: Tree, calls: list[Call], stated: dict[str, bool | None]) -> Evaluator:
    """`stated` has the keys real8 and integer8. Whatever is assumed goes into the findings."""
    flags = widening_flags(tree.files, [call.reference.statement.path for call in calls])
    widened = {option: bool(value) for option, value in stated.items()}
    for option in (option for option, value in stated.items() if value is None):
        flag = next((flag for flag in flags if flag.option == option), None)
        affected = _first_affected(tree, calls, widened, option)
        subject, what = ("REAL", "precision") if option == "real8" else ("INTEGER", "width of INTEGER")
        if flag and flag.certain:
            message = f"{flag.text} gives default {subject} 8 bytes. If it is not in use, scan with --no-{option}"
            findings.notes.append(Remark(flag.path, flag.line, message))
        elif flag and affected:
            message = f"scan cannot tell the {what}: {flag.text} may not apply. Scan with --{option} or --no-{option}"
            findings.problems.append(Remark(flag.path, flag.line, message))
        elif affected and option == "real8":
            message = "is called with default REAL. If a flag such as -r8 makes that 8 bytes, scan with --real8"
            findings.notes.append(affected.remark(message))
        widened[option] = bool(flag and (flag.certain or affected))
    return Evaluator(tree, **widened)

"""A scan's findings, for a person and for a program."""

import shlex
from collections.abc import Sequence

from .findings import Findings, Remark

_MODULE_FILE = "scatterfit_modules.f90"


def _command(*words: object) -> str:
    return shlex.join(["scatterfit-legacy", *map(str, words)])


def _compare_line(findings: Findings, reading: Sequence[str]) -> str | None:
    return _command("compare", *findings.to_compare, *findings.options, *reading) if findings.to_compare else None


def _next_steps(findings: Findings, reading: Sequence[str]) -> list[str]:
    steps = [line] if (line := _compare_line(findings, reading)) else []
    if findings.modules:
        steps.append(f"{_command('config', *findings.options_with_modules)} > {_MODULE_FILE}")
    flags = f"$({_command('config', *findings.options, *['--libs'] * findings.libraries_only)})"
    sources = " ".join([_MODULE_FILE] * bool(findings.modules) + ["YOUR_FILES"])
    return [*steps, f"gfortran {sources} {flags} -o PROGRAM", _command("check", "PROGRAM")]


def _listed(remarks: list[Remark]) -> list[str]:
    return [f"{path}:{line}: {message}." for path, line, message in remarks]


def as_text(findings: Findings, reading: Sequence[str]) -> str:
    """`reading` holds the options with which the sources were read, which `compare` needs too."""
    width = max((len(call.routine) for call in findings.calls), default=0)
    options = " ".join(findings.options_with_modules)
    if findings.libraries_only:
        options += " --libs (without --libs, config would also widen the program's default types)"
    cuts = [f"{path}:{first}{f'-{last}' * (last > first)}: {what}" for path, first, last, what in findings.cuts]
    comparing = _compare_line(findings, reading)
    sections = {
        "Calls": [f"{call.routine:{width}}  {call.path}:{call.line}" for call in findings.calls],
        "Options for config": [options] if options else ["none"] * findings.should_relink,
        "Remove from the build": list(map(str, findings.remove)) if findings.calls else [],
        "Cut from files that also hold other code": cuts if findings.calls else [],
        "Notes": _listed(findings.notes),
        "Problems": _listed(findings.problems),
        "Next": _next_steps(findings, reading) if findings.should_relink else [],
        "To compare the old copy with ours": [comparing] if comparing and findings.problems else [],
    }
    blocks = ["\n  ".join([f"{title}:", *lines]) for title, lines in sections.items() if lines]
    if not findings.calls:
        blocks.append(f"No call of a routine that we replace. Fortran files read: {findings.files_read}.")
    elif findings.problems:
        blocks.append("Do not relink until the problems are settled.")
    return "\n\n".join(blocks)


def as_json(findings: Findings, reading: Sequence[str]) -> dict[str, object]:
    def remarks(listed: list[Remark]) -> list[dict[str, object]]:
        return [{"file": str(path), "line": line, "message": message} for path, line, message in listed]

    return {
        "options": findings.options_with_modules,
        "remove": list(map(str, findings.remove)),
        "calls": [{"routine": routine, "file": str(path), "line": line} for path, line, routine in findings.calls],
        "problems": remarks(findings.problems),
        "cut": [{"file": str(path), "first": a, "last": b, "what": what} for path, a, b, what in findings.cuts],
        "notes": remarks(findings.notes),
        "compare": _compare_line(findings, reading),
    }

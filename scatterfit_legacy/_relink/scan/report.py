"""A scan's findings, for a person and for a program."""

import re
import shlex
from collections.abc import Sequence

from .findings import Findings, Remark

_MODULE_FILE = "scatterfit_modules.f90"
_PARTICULAR = re.compile(r"\d|[A-Z][A-Z_]|^[A-Z]\W*$")  # a word that is a name, a file's line or a number
_MIN_GROUP = 4  # remarks of one kind that are told as one
_MAX_PLACES = 12  # that the text lists for a group


def _command(*words: object) -> str:
    return shlex.join(["scatterfit-legacy", *map(str, words)])


def _compare_line(findings: Findings, reading: Sequence[str]) -> str | None:
    flags = [f"--fflags={' '.join(findings.fflags)}"] * bool(findings.fflags)
    paths = [f"./{path}" if str(path).startswith("-") else path for path in findings.to_compare]
    return _command("compare", *paths, *findings.options, *flags, *reading) if paths else None


def _link_line(findings: Findings) -> str:
    """C's and C++'s compilers refuse the Fortran flags, and gfortran would not link C++'s library."""
    own = [_MODULE_FILE] * bool(findings.modules) + [str(findings.adapter_file)] * bool(findings.adapter_file)
    if "Fortran" in findings.languages or own:
        printed, compiler, after = ["--libs"] * findings.libraries_only, "gfortran", " -lstdc++"
        start = shlex.join([compiler, *findings.fflags, *own])
    else:
        printed, start, after = ["--cflags", "--libs"], "c++" if "C++" in findings.languages else "cc", ""
    flags = _command("config", *findings.options, *printed)
    return f"{start} YOUR_FILES $({flags}){after * ('C++' in findings.languages)} -o PROGRAM"


def _next_steps(findings: Findings, reading: Sequence[str]) -> list[str]:
    steps = [line] if (line := _compare_line(findings, reading)) else []
    if findings.modules:
        steps.append(f"{_command('config', *findings.options_with_modules)} > {_MODULE_FILE}")
    return [*steps, _link_line(findings), _command("check", "PROGRAM")]


def _grouped(remarks: list[Remark]) -> list[list[Remark]]:
    """Remarks are of one kind if they differ only in the program's names, files and numbers."""
    kinds: dict[str, list[Remark]] = {}
    for remark in remarks:
        words = ("" if _PARTICULAR.search(word) else word for word in remark.message.split())
        kinds.setdefault(" ".join(words), []).append(remark)
    groups = [[group] if len(group) >= _MIN_GROUP else [[each] for each in group] for group in kinds.values()]
    return sorted(group for parts in groups for group in parts)


def _listed(remarks: list[Remark]) -> list[str]:
    lines = []
    for first, *others in _grouped(remarks):
        lines.append(f"{first.path}:{first.line}: {first.message}.")
        if others:
            places = [f"{path}:{line}" for path, line, _ in others[:_MAX_PLACES]]
            rest = "; --json lists all" * (len(others) > _MAX_PLACES or any(x.message != first.message for x in others))
            lines.append(f"  And {len(others)} more like it: {', '.join(places)}{rest}.")
    return lines


def as_text(findings: Findings, reading: Sequence[str]) -> str:
    """`reading` holds the options with which the sources were read, which `compare` needs too."""
    width = max((len(call.routine) for call in findings.calls), default=0)
    options = " ".join(findings.options_with_modules)
    if findings.libraries_only:
        options += " --libs (without --libs, config would also widen the program's default types)"
    cuts = [f"{path}:{first}{f'-{last}' * (last > first)}: {what}" for path, first, last, what in findings.cuts]
    comparing = _compare_line(findings, reading)
    sections = {
        "Calls": [
            f"{routine:{width}}  {path}:{line}" + f"  as {name}" * (name != routine)
            for path, line, routine, name in findings.calls
        ],
        "Adapters written": [str(findings.adapter_file)] * bool(findings.adapter_file),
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
    def described(remark: Remark) -> dict[str, object]:
        return {"file": str(remark.path), "line": remark.line, "message": remark.message}

    def remarks(listed: list[Remark]) -> list[dict[str, object]]:
        groups = _grouped(listed)
        return [described(first) | ({"alike": list(map(described, rest))} if rest else {}) for first, *rest in groups]

    return {
        "options": findings.options_with_modules,
        "remove": list(map(str, findings.remove)),
        "calls": [
            {"routine": routine, "file": str(path), "line": line} | ({"name": name} if name != routine else {})
            for path, line, routine, name in findings.calls
        ],
        "problems": remarks(findings.problems),
        "cut": [{"file": str(path), "first": a, "last": b, "what": what} for path, a, b, what in findings.cuts],
        "notes": remarks(findings.notes),
        "compare": _compare_line(findings, reading),
        "adapters": findings.adapter_file and str(findings.adapter_file),
    }

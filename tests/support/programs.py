"""Small old programs for the tests of `scan` and `compare`, written into a folder."""

import json
import textwrap
from pathlib import Path

from .linking import command

ACM = "1, 4, n, x, y, z, 1, u, v, w, iwk, wk"
NCAR = "1, n, x, y, z, 1, u, v, w, iwk, wk"
ARRAYS = "x(9), y(9), z(9), u(1), v(1), w(1), wk(72)"
CELLS = "nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rsq, a"
QSHEP2 = f"n, x, y, f, nq, nw, {CELLS}, ier"
QS2VAL = f"px, py, n, x, y, f, {CELLS}"


def write(folder, files):
    """Text that starts with a new line is dedented. Bytes are written as they are."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = (textwrap.dedent(content[1:]) if content.startswith("\n") else content).encode()
        (folder / name).write_bytes(content)


class Scan:
    """The JSON report on a folder, with paths from that folder."""

    def __init__(self, folder, files, *options):
        write(folder, files)
        self.status, printed = command("scan", "--json", folder, *options)
        self.report = json.loads(printed.replace(f"{Path(folder).as_posix()}/", ""))
        self.options, self.remove = " ".join(self.report["options"]), self.report["remove"]
        self.calls = [f"{call['routine']} {call['file']}:{call['line']}" for call in self.report["calls"]]
        self.cuts = [f"{cut['file']}:{cut['first']}-{cut['last']} {cut['what']}" for cut in self.report["cut"]]
        self.problems, self.notes = (
            [f"{each['file']}:{each['line']} {each['message']}" for each in self.report[key]]
            for key in ("problems", "notes")
        )

    def advises(self, options):
        assert (self.problems, self.options, self.status) == ([], options, 0), self.report
        return self

    def objects(self, *expected):
        """Each problem is given as its place, and some of its words."""
        assert (self.status, len(self.problems)) == (1, len(expected)), self.problems
        for problem, (place, words) in zip(self.problems, expected, strict=True):
            assert problem.startswith(f"{place} "), problem
            assert words in problem
        return self


def caller(declarations=f"real :: {ARRAYS}", call=f"call idbvip({ACM})", uses=""):
    """A free-form program whose call is on line 4 if each part is one line."""
    return f"program main\n{uses}\n{declarations}\n{call}\nend program\n"


def routine(name, arguments="", *lines):
    return "\n".join([f"subroutine {name}({arguments})", *lines, f"end subroutine {name}\n"])


def module(name, specification="", *procedures):
    return f"module {name}\n{specification}\ncontains\n{''.join(procedures)}end module\n"


def old_idbvip(*lines, edition="acm", extra=""):
    ncp = "ncp, " * (edition == "acm")
    return routine("idbvip", f"md, {ncp}ndp, xd, yd, zd, nip, xi, yi, zi, iwk, wk{extra}", *lines)

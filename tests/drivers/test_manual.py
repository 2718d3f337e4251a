"""The complete programs on the families' pages, each built with the command that follows it."""

import re

import pytest
from support import ROOT
from support.linking import TRAPS, numbers

PAGES = {"franke-nielson": 1, "lotps": 1, "renka": 3, "sheppack": 1}
PROGRAM = re.compile(r"(?s)```fortran\n(program (\w+)\n.*?)```\n\n```sh\ngfortran \2\.f90 \S+ config(.*?)\) -o \2\n")


@pytest.mark.parametrize(("family", "count"), PAGES.items())
def test_each_program_prints_what_its_comments_say(build, tmp_path, family, count):
    programs = PROGRAM.findall((ROOT / "docs" / f"legacy-{family}.md").read_text())
    assert len(programs) == count
    for source, name, options in programs:
        (tmp_path / f"{name}.f90").write_text(source)
        printed = build(f"{name}.f90", TRAPS, flags=options.split())()
        assert list(map(numbers, printed.splitlines())) == list(map(numbers, re.findall(r"print .*! (.*)", source)))

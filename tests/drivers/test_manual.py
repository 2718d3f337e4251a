"""The Fortran on the families' pages: complete programs, fragments of them, and the lists of arguments."""

import re
from itertools import pairwise

import pytest
from manual import PAGES, blocks, example
from support.linking import TRAPS, numbers

from scatterfit_legacy._relink.signatures import signatures

BLOCKS = [block for page in PAGES for block in blocks(page)]
# Each program, by its name, with the command that follows it.
PROGRAMS = {
    program.text.split()[1]: (program, command)
    for program, command in pairwise(BLOCKS)
    if program.language == "fortran" and program.text.startswith("program ")
}
SYNOPSES = [block for block in BLOCKS if block.language == "fortran" and block.text.startswith("CALL ")]


@pytest.fixture
def check(build, tmp_path):
    def prints_what_its_comments_say(source, *options):
        (tmp_path / "manual.f90").write_text(source, encoding="utf-8")
        printed = build("manual.f90", TRAPS, flags=options)()
        assert list(map(numbers, printed.splitlines())) == list(map(numbers, re.findall(r"print .*! (.*)", source)))

    return prints_what_its_comments_say


@pytest.mark.parametrize("name", PROGRAMS)
def test_each_program_with_the_options_of_its_command(check, name):
    program, command = PROGRAMS[name]
    options = re.fullmatch(rf"gfortran {name}\.f90 \$\(scatterfit-legacy config(.*)\) -o {name}\n", command.text)[1]
    check(program.text, *options.split())


def test_the_calls_of_ncars_edition(check):
    calls = iter(example("docs/legacy-akima.md", "idbvip(1, ndp").text.splitlines())
    check(re.sub(r"  call .*", lambda _: next(calls), PROGRAMS["akima"][0].text), "--with", "akima-ncar-single")


def test_freeing_qshepms_arrays_allows_another_fit(check):
    freeing = example("docs/legacy-sheppack.md", "DEALLOCATE").text
    again = rf"\g<0>block\n{freeing}end block\n\g<0>"
    check(re.sub(r"  call qshepm.*\n", again, PROGRAMS["methods"][0].text), "--with", "sheppack")


@pytest.mark.parametrize("block", SYNOPSES, ids=lambda block: block.text.split("(")[0])
def test_each_list_of_arguments_is_the_routines_own(block):
    for line in filter(None, block.text.lower().splitlines()):
        name, listed = re.match(r"(?:call|\w =) (\w+)\((.*)\)", line).groups()
        assert re.findall(r"\w+", listed) in [form.arguments for form in signatures()[name]]

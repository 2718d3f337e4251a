"""The ``scan`` command. ``scatterfit-legacy scan --help`` lists its options and exit codes.

**What it reads.** In a folder it reads files with the suffixes of Fortran, C and C++, templates such as ``.F90.in``
unless the build has filled them in, and whatever the Fortran includes; name any other Fortran file yourself. It takes
fixed and free form, and follows modules, interfaces, kinds and macros. It does not see names that a Fortran macro with
arguments makes. On a tree of 500 source files or 5 MB it shows its progress on standard error.

Without ``-D`` or ``-U`` it reads every branch of an ``#ifdef``. With either, only those macros are defined, and those
of the compiler that ``FC`` names. OpenMP's conditional lines, which begin with ``!$``, are a branch that ``-D_OPENMP``
or ``-U_OPENMP`` settles. To check a count such as NQ, it follows literals, named constants, and variables that only
ever get one value.

**What it removes.** A routine is a helper if the old routines call it, or if it has a known helper's name. It stays if
your own code calls it too. A copy that we cannot replace is not listed for removal, nor is the rest of its family.

**C and C++.** It finds a routine's symbol, such as ``qshep2_`` or ``__old_MOD_qshep2``; its name in a macro such as
``F77_CALL`` or ``FC_FUNC``; a macro that stands for either; and the label of a ``BIND(C)``. The options come from the
Fortran copy's declarations, or else from a prototype.

**Flags.** It looks in Makefiles, CMake's and Meson's files, shell scripts and the like.

``-fdefault-real-8``, ``-r8``, ``-fdefault-integer-8``, ``-i8``, and other compilers' spellings
    These widen the default types. Without ``-fdefault-double-8``, gfortran's flag makes DOUBLE PRECISION 16 bytes,
    which ours do not take.
``-freal-4-real-8``, ``-freal-8-real-4``, ``-finteger-4-integer-8``, and their like
    These change every type of that size, and are passed on to ``compare`` and the link line.
``-ff2c``
    A problem if the program calls a REAL function of ours, since it would expect a double. It also adds a second
    underscore.
``-fsecond-underscore``
    A problem for symbols with an underscore in them: SHEPPACK's, and NAG's long names.
``-fno-underscoring``, ``-assume nounderscore``, ``-names uppercase``
    A problem, since the names would not link. So is any unknown flag of these families, such as ``-r16``.

**Adapters.** A copy has our name within its own and the types of our arguments, or exactly our names for them. A
routine that only passes its arguments on to the real one is yours, and no copy.

- An adapter keeps the copy's name and order of arguments, its arrays of assumed shape, and its ``BIND(C)``.
- For IDBVIP or IDSFFT with a last integer such as IER, INFO or STATUS, which the copy sets, it gives 0, or after any
  error the copy's first other code. It neither prints nor stops.
- For QS2VAL, QS3VAL or CS2VAL with such an argument, it also gives the copy's code for a point beyond every radius.
  ``compare`` tests these codes.
- A module that supplies only such routines, generic names for them and integer constants is replaced whole. For one
  with other code the adapters are in the module ``NAME_adapters``, and a note says where to add its ``USE``.
- The file also holds any module that ``config --module`` would have written.

**Limits.** Its time grows in step with the source, since it refuses a file in which:

- included files, ``#if``, macros, constructs or brackets are nested over 200 deep (with brackets, only that statement);
- one use of a macro expands to over 10,000 characters;
- the INCLUDE lines are obeyed over 100 times each, on average. A header with a guard counts once.

**The keys of** ``--json``. Routines are in upper case, and paths are as you gave them.

``options``
    The words for ``config``, such as ``["--with", "akima-acm-single", "--module", "Bivar"]``.
``remove``
    Paths.
``calls``
    Objects with ``routine``, ``file`` and ``line``, and the program's ``name`` for it if that is another.
``problems``, ``notes``
    Objects with ``file``, ``line`` and ``message``. Of four or more of one kind, the first has the rest under
    ``alike``.
``cut``
    Objects with ``file``, the lines ``first`` and ``last``, and ``what`` they hold.
``compare``
    The command to run next, or null if there is no old copy.
``adapters``
    The file that was written, or null.
"""

import argparse
import json
import os
from pathlib import Path

from .._relink import scan
from .._relink.source.text import FIXED_SUFFIXES
from .._relink.source.tree import Tree
from .._relink.variants import UsageError
from .options import add_reading_options, macros


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.description = "Read a Fortran program, and say how to relink it. It builds nothing and changes no file."
    command.epilog = (
        "Exits with 0 if the program should relink, 1 if there are problems or no calls, and 2 if a path "
        "cannot be read or written."
    )
    command.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="the files and folders of one program")
    command.add_argument("--json", action="store_true", help="print the findings as JSON")
    command.add_argument(
        "--adapters",
        metavar="FILE",
        type=Path,
        help="write routines that forward copies with other names or an added IER to ours; FILE.f90 must be new",
    )
    program = command.add_argument_group("how the program is built", "Without these, scan looks in its build files.")
    for option, subject in (("--real8", "REAL"), ("--integer8", "INTEGER")):
        program.add_argument(option, action=argparse.BooleanOptionalAction, help=f"default {subject} has 8 bytes")
    add_reading_options(command)


def run(options: argparse.Namespace) -> int:
    if options.adapters and os.path.lexists(options.adapters):
        raise UsageError(f"{options.adapters} exists, and scan overwrites nothing: name a new file")
    if options.adapters and options.adapters.suffix.lower() in FIXED_SUFFIXES:
        raise UsageError(f"the adapters are in free form, so name the file {options.adapters.with_suffix('.f90')}")
    tree = Tree(options.paths, macros(options), options.folders)
    findings = scan.examine(tree, scan.Stated(options.real8, options.integer8, options.fflags), options.adapters)
    tree.progress.clear()
    given = {"-D": options.defined, "-U": options.undefined, "-I": options.folders}
    reading = [f"{flag}{value}" for flag, values in given.items() for value in values]
    print(json.dumps(scan.as_json(findings, reading), indent=1) if options.json else scan.as_text(findings, reading))
    return 0 if findings.should_relink else 1

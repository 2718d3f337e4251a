"""`check` on programs whose routines lie in shared libraries of their own."""

import sys

import pytest
from support.linking import EMULATOR, EXAMPLES, EXTRA_FLAGS, FC, command, config, output_of
from support.programs import QSHEP2, routine, write

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or bool(EMULATOR), reason="these are the flags of ELF's linkers"
)

ONLY_WORK, ALSO_QSHEP2 = "{ global: work_; local: *; };", "{ global: work_; qshep2_; local: *; };"


@pytest.mark.parametrize(
    ("exports", "flags", "is_ours"),
    [
        ("{ global: *; };", [], True),
        (ALSO_QSHEP2, [], True),
        (ONLY_WORK, ["-s"], True),
        (ONLY_WORK, [], False),
        (ALSO_QSHEP2, ["-s"], False),
        (ONLY_WORK, ["-s"], False),
    ],
)
def test_a_routine_that_only_the_library_calls(tmp_path, exports, flags, is_ours):
    work = routine("work", "", "implicit real*8 (a-h, o-z)", f"call qshep2({QSHEP2})")
    write(tmp_path, {"work.f90": work, "main.f90": "call work\nend\n", "exports": exports})
    routines = config("--with", "qshep-double", "--libs") if is_ours else [EXAMPLES / "relink" / "shepard.f"]
    shared = ["-shared", "-fPIC", "-Wl,--version-script=exports", *flags, "-o", "libwork.so"]
    output_of(FC, *EXTRA_FLAGS, "work.f90", *routines, *shared, cwd=tmp_path)
    output_of(FC, *EXTRA_FLAGS, "main.f90", "-L.", "-lwork", "-Wl,-rpath,$ORIGIN", "-o", "main", cwd=tmp_path)
    status, printed = command("check", tmp_path / "main")
    if is_ours:
        assert (status, printed) == (0, "QSHEP2  ours --with qshep-double\n")
    elif (exports, flags) == (ONLY_WORK, ["-s"]):  # no trace of its names is left
        assert (status, "stripped" in printed) == (1, True)
    else:
        assert (status, f"QSHEP2  NOT OURS: {tmp_path.resolve() / 'libwork.so'} has another" in printed) == (1, True)

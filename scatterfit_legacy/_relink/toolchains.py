"""All that the project knows about Fortran compilers and operating systems.

`config`, `check` and `compare` read it, and so does the build, through fortran/tools/describe_toolchain.py. The build
may run on an older Python without NumPy, so this module imports only the standard library.
"""

from __future__ import annotations

import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Flags = Sequence[str]

# The features that each processor's build may use. fortran/dispatch/cpu.c asks for the same ones.
_AVX2 = ("avx2", "fma", "bmi", "bmi2")
_AVX512 = (*_AVX2, "avx512f", "avx512dq", "avx512vl")


@dataclass(frozen=True)
class Family:
    """One maker's Fortran compilers, and their flags."""

    name: str
    identity: str  # a pattern that its --version matches
    cmake_ids: Sequence[str] = ()
    enclosed: str = ""  # a pattern for the symbol of a procedure inside a module or routine that is not ours
    macros: Sequence[str] = ()  # that it always defines, for when it cannot be asked
    # For users' programs.
    real8: Flags = ()  # 8-byte default REAL, with DOUBLE PRECISION still at 8 bytes
    integer8: Flags = ()
    # For the old routines that `compare` builds.
    static_locals: Flags = ()  # local variables keep their values between calls
    as_old_code: Flags = ()  # the checks are lax
    long_lines: Flags = ()
    # For the library.
    openmp: Flags = ("-fopenmp",)
    exact: Flags = ()  # round every operation, in the order written
    fused: Flags = ()  # after those, allow fused multiply-adds again
    optional: Flags = ()  # each is used if this version takes it
    checked: Flags = ()
    avx2: Flags = ()
    avx512: Flags = ()


GFORTRAN = Family(
    "gfortran",
    identity="GNU Fortran",
    cmake_ids=["GNU"],
    enclosed=r"__(?!sf_)\w+_MOD_(\w+)",
    macros=["__GFORTRAN__", "__GNUC__"],
    real8=["-fdefault-real-8", "-fdefault-double-8"],
    integer8=["-fdefault-integer-8"],
    static_locals=["-fno-automatic"],
    as_old_code=["-std=legacy", "-w", "-fno-range-check", "-fdollar-ok", "-fd-lines-as-comments"],
    long_lines=["-ffixed-line-length-none", "-ffree-line-length-none"],
    exact=["-ffp-contract=off"],
    fused=["-ffp-contract=fast"],
    optional=[
        "-std=f2018",
        "-fno-semantic-interposition",  # lets a module inline its own public procedures
        "-fno-loop-unroll-and-jam",  # it moves the lanes' sums from registers to memory
        "-fno-tree-loop-distribute-patterns",  # it turns loops over a few axes into calls of memcpy
        "--param=ipa-cp-eval-threshold=50",  # a kernel that is called with a constant dimension gets a copy for it
    ],
    checked=["-fcheck=all", "-fcheck=no-array-temps"],
    avx2=[f"-m{feature}" for feature in _AVX2],
    avx512=[f"-m{feature}" for feature in _AVX512],
)
FLANG = Family(
    "flang",
    identity="flang",
    cmake_ids=["LLVMFlang"],
    enclosed=r"_Q(?!Msf_)[MF]\w*P([a-z0-9_]+)",
    macros=["__flang__", "__flang_major__"],
    real8=GFORTRAN.real8,
    integer8=GFORTRAN.integer8,
    static_locals=["-fno-automatic"],
    long_lines=["-ffixed-line-length=none"],
    exact=GFORTRAN.exact,
    fused=GFORTRAN.fused,
    avx2=[word for feature in _AVX2 for word in ("-Xflang", "-target-feature", "-Xflang", f"+{feature}")],
    avx512=[word for feature in _AVX512 for word in ("-Xflang", "-target-feature", "-Xflang", f"+{feature}")],
)
# These flags follow Intel's documentation for Linux. They have not been tried with the compiler itself.
INTEL = Family(
    "Intel's compiler",
    identity=r"\((IFX|IFORT)\)",
    cmake_ids=["IntelLLVM", "Intel"],
    enclosed=r"(?!sf_)\w+_(?:mp|IP)_(\w+)_",
    macros=["__INTEL_COMPILER"],
    real8=["-r8"],
    integer8=["-i8"],
    static_locals=["-save"],
    as_old_code=["-w"],
    long_lines=["-extend-source", "132"],
    openmp=["-qopenmp"],
    exact=["-fp-model=precise", "-fp-speculation=safe", "-fprotect-parens", "-no-fma", "-no-ftz"],
    fused=["-fma"],
    checked=["-check", "bounds,pointers"],
    avx2=["-march=core-avx2"],
    avx512=["-march=skylake-avx512"],
)
FAMILIES = (GFORTRAN, FLANG, INTEL)
UNKNOWN = Family("another compiler", identity="")

#: Old drivers pass a scalar in one call and an array in the next, which gfortran made an error in this version.
STRICT_GFORTRAN, ALLOW_MISMATCH = 10, "-fallow-argument-mismatch"


@dataclass(frozen=True)
class System:
    """An operating system, as it bears on compiling and linking."""

    symbol_prefix: str = ""
    has_rpath: bool = True
    vector_flags: Flags = ()  # for any code that uses AVX


# By Meson's names. Any other is taken to be like Linux.
SYSTEMS = {
    "darwin": System(symbol_prefix="_"),
    # GCC does not align the stack for AVX on Windows (its bug 54412), so no move may rely on that.
    "windows": System(has_rpath=False, vector_flags=["-Wa,-muse-unaligned-vector-move"]),
}


def system_named(name: str) -> System:
    return SYSTEMS.get(name, System())


def _ask(command: Sequence[str], flag: str) -> str:
    answer = subprocess.run([*command, flag], capture_output=True, text=True, errors="replace")
    return (answer.stdout + answer.stderr).strip()


@dataclass(frozen=True)
class Compiler:
    command: Sequence[str]
    identity: str  # the first line of its --version

    @classmethod
    def run_by(cls, command: Sequence[str]) -> Compiler:
        """Raises OSError if the command cannot be run."""
        return cls(list(command), _ask(command, "--version").split("\n")[0])

    @property
    def family(self) -> Family:
        return next((family for family in FAMILIES if re.search(family.identity, self.identity)), UNKNOWN)

    @property
    def major_version(self) -> int:
        # A packager's own numbers stand in brackets.
        found = re.search(r"(\d+)[.-]", re.sub(r"\(.*?\)", "", self.identity))
        return int(found[1]) if found else 0

    @property
    def lenient_flags(self) -> list[str]:
        """What old drivers need to compile at all."""
        return [ALLOW_MISMATCH] if self.family is GFORTRAN and self.major_version >= STRICT_GFORTRAN else []

    def copying_flags(self, bits: int) -> list[str]:
        """Copy arrays in whole vectors. Otherwise a load of the whole must wait for the stores of all its parts."""
        if self.family is not GFORTRAN or self.major_version < 12:
            return []
        if self.major_version < 16:
            return [f"-mmove-max={bits}", f"-mstore-max={bits}"]
        return [f"-mmove-max={bits}"]

    def runtime_libraries(self, system: System) -> list[str]:
        """What any compiler must add to link the objects that this one made."""
        if self.family is GFORTRAN:
            return self._gnu_runtime(system)
        if self.family is FLANG:
            # Version 21 merged and renamed the Fortran libraries, and moved them to the resource folder.
            if self.major_version < 21:
                return [*self._own_folder(system), "-lomp", "-lFortranRuntime", "-lFortranDecimal", "-lm"]
            resources = Path(_ask(self.command, "-print-resource-dir"))
            folders = [f"-L{path.parent.as_posix()}" for path in resources.glob("lib/*/libflang_rt.runtime.a")]
            return [*self._own_folder(system), *folders, "-lomp", "-lflang_rt.runtime", "-lm"]
        if self.family is INTEL:
            own = ["-liomp5", "-lifcoremt", "-limf", "-lsvml", "-lintlc"]
            return [*self._own_folder(system), *own, "-lpthread", "-lm"]
        return []

    def _gnu_runtime(self, system: System) -> list[str]:
        def find(library: str) -> Path:
            return Path(_ask(self.command, f"-print-file-name={library}"))

        # Apple's C compiler does not know where GCC keeps its libraries, nor that they need libgcc.
        if system is SYSTEMS["darwin"]:
            folders = dict.fromkeys(find(name).resolve().parent for name in ("libgfortran.dylib", "libgcc.a"))
            before, after = [f"-L{folder}" for folder in folders], ["-lgcc"]
        else:
            before, after = [], []
        # Only some processors have libquadmath, and only -static needs it named.
        quadmath = ["-lquadmath"] if find("libquadmath.a").is_absolute() else []
        return [*before, "-lgomp", "-lgfortran", *quadmath, *after, "-lm"]

    def _own_folder(self, system: System) -> list[str]:
        """The folder lib beside the compiler's own folder bin."""
        program = Path(shutil.which(self.command[-1]) or shutil.which(self.command[0]) or self.command[0])
        folder = (program.resolve().parents[1] / "lib").as_posix()
        return [f"-L{folder}", f"-Wl,-rpath,{folder}"] if system.has_rpath else [f"-L{folder}"]

"""Print the flags that build the library with one compiler, for Meson. Each line is PURPOSE: FLAG...

Usage: describe_toolchain.py SYSTEM COMPILER...
"""

import sys
from pathlib import Path

# The build and the Python package share one table of compilers and systems.
sys.path.append(str(Path(__file__).resolve().parents[2] / "scatterfit_legacy" / "_relink"))
import toolchains

__all__ = ["toolchains"]

if __name__ == "__main__":
    system, compiler = toolchains.system_named(sys.argv[1]), toolchains.Compiler.run_by(sys.argv[2:])
    family = compiler.family
    for purpose in ("openmp", "exact", "fused", "optional", "checked"):
        print(f"{purpose}:", *getattr(family, purpose))
    # Without a run path, nothing would find our shared library, nor would Python's extension find the compiler's.
    print("libraries:", "static shared" if system.has_rpath else "static")
    # A DLL hides what is not marked for export, and threadpoolctl must find the OpenMP runtime's functions in ours.
    print("extension:", "" if system.has_rpath else "-static -Wl,--export-all-symbols")
    print("avx2:", *family.avx2, *compiler.copying_flags(256), *system.vector_flags)
    print("avx512:", *family.avx512, *compiler.copying_flags(512), *system.vector_flags)

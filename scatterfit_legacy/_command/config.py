"""The flags that link a Fortran or C program with the libraries inside this package."""

from importlib.resources import files
from pathlib import Path


def _locate(*parts: str) -> Path:
    """Files are found one by one, because an editable install leaves them all over its build folder."""
    return Path(str(files("scatterfit_legacy").joinpath(*parts)))


def fortran_flags(real8: bool) -> list[str]:
    # Old drivers pass a scalar in one call and an array in the next, which gfortran 10 made an error.
    flags = ["-fallow-argument-mismatch"]
    if not real8:
        return [f"-I{_locate('include', 'scatterfit.mod').parent}", *flags]
    # Alone, -fdefault-real-8 would make DOUBLE PRECISION 16 bytes, which no routine here takes.
    folder = _locate("include", "real8", "scatterfit.mod").parent
    return [f"-I{folder}", *flags, "-fdefault-real-8", "-fdefault-double-8"]


def c_flags(real8: bool) -> list[str]:
    return [f"-I{_locate('include', 'scatterfit.h').parent}", *(["-DSCATTERFIT_REAL8"] if real8 else [])]


def libraries(real8: bool) -> list[str]:
    names = ["libscatterfit_real8.a", "libscatterfit.a"] if real8 else ["libscatterfit.a"]
    return [*(str(_locate("lib", name)) for name in names), "-lgomp", "-lgfortran", "-lm"]


def interface_sources() -> list[str]:
    return [str(_locate("include", name)) for name in ("nag_library.f90", "scatterfit.f90")]


def pkg_config_dir() -> list[str]:
    return [str(_locate("lib", "pkgconfig", "scatterfit.pc").parent)]

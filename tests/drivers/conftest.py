import pytest
from support.linking import DRIVERS, EXTRA_FLAGS, FC, TRAPS, Program, config, output_of


@pytest.fixture(scope="session")
def akima(tmp_path_factory):
    """Gives programs/akima_script.F90 for an edition and a precision, each built once."""
    folder = tmp_path_factory.mktemp("akima")

    def built(edition, precision="double", traps=True):
        path = folder / f"{edition}_{precision}_{traps}"
        if not path.exists():
            flags = [f"-DWP={8 if precision == 'double' else 4}", f"-D{edition.upper()}", *EXTRA_FLAGS]
            flags += [TRAPS] * (traps and "flang" not in FC)
            libraries = config("--with", f"akima-{edition}-{precision}", "--libs")
            output_of(FC, *flags, DRIVERS / "akima_script.F90", *libraries, "-o", path, cwd=folder)
        return Program(path)

    return built

import os

from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=600)
# An emulator takes far longer to start and run each program.
settings.register_profile("emulated", settings.get_profile("quick"), max_examples=3)
settings.load_profile("emulated" if os.environ.get("DRIVER_EMULATOR") else "quick")


def pytest_collection_modifyitems(items):
    def applies(item):
        method = item.callspec.params.get("method") if hasattr(item, "callspec") else None
        return item.originalname not in getattr(method, "unlike", ())

    items[:] = filter(applies, items)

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
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    def applies(item):
        method = item.callspec.params.get("method") if hasattr(item, "callspec") else None
        return item.originalname not in getattr(method, "unlike", ())

    items[:] = filter(applies, items)

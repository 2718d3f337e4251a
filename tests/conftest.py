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

"""Check every legacy call and every class against the literature, the original programs, or its own theory."""

import warnings

import scatterfit_legacy as sf

from . import originals, printed, properties, sheppack, statistical
from .checks import Check
from .report import as_json, as_text

__all__ = ["Check", "as_json", "as_text", "run_checks"]

GROUPS = [*printed.GROUPS, *statistical.GROUPS, *originals.GROUPS, *sheppack.GROUPS, *properties.GROUPS]


def run_checks() -> list[Check]:
    with warnings.catch_warnings():
        # Some reference cases overshoot on purpose.
        warnings.simplefilter("ignore", sf.OvershootWarning)
        return [check for group in GROUPS for check in group.run()]

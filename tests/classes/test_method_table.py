"""The table of methods that the shared tests run on: a misspelt name must not drop tests in silence."""

import re
from pathlib import Path

import pytest
from support import METHODS, for_methods


@pytest.mark.parametrize("choice", ["only", "without"])
def test_an_unknown_method_is_refused(choice):
    with pytest.raises(LookupError, match="renka9"):
        for_methods(**{choice: ["renka2", "renka9"]})


def test_each_exemption_names_a_test():
    sources = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    assert {name for method in METHODS for name in method.unlike} <= set(re.findall(r"def (test_\w+)", sources))

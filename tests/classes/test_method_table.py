"""The table of methods that the shared tests run on: a misspelt name must not drop tests in silence."""

import pytest
from support import for_methods


@pytest.mark.parametrize("choice", ["only", "without"])
def test_an_unknown_method_is_refused(choice):
    with pytest.raises(LookupError, match="renka9"):
        for_methods(**{choice: ["renka2", "renka9"]})

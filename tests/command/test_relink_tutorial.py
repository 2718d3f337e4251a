"""The commands of the relinking tutorial, run in one shell as a reader would run them."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest
from support import ROOT
from support.linking import EMULATOR, EXAMPLES, FC

STEP = re.compile(r"(?m)^\$ (.*)\n((?:(?!\$ |```).*\n)*)")


def comparable(text):
    """The size of a rounding error, and the input with the largest, depend on the processor."""
    return " ".join(re.sub(r"\d\.\de-1\d +\d+ [a-z ]+?(?=the same)", "rounding ", text).split())


@pytest.mark.skipif(FC != "gfortran" or bool(EMULATOR), reason="the tutorial names gfortran")
def test_each_command_prints_what_the_tutorial_shows(tmp_path):
    steps = STEP.findall((ROOT / "docs" / "tutorial-relink.md").read_text())
    shutil.copytree(EXAMPLES / "relink", tmp_path / "examples" / "relink")
    script = "".join(f"{command}\necho ===\n" for command, _ in steps)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-c", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=300
    )
    assert (done.stderr, len(steps)) == ("", 12)
    for (command, shown), printed in zip(steps, done.stdout.split("===\n")[:-1], strict=True):
        pattern = ".*".join(map(re.escape, comparable(shown).split("...")))
        assert re.fullmatch(pattern, comparable(printed)), f"{command}\n{printed}"

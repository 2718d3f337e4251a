"""The commands of the relinking tutorial and of the README's recipe, run in one shell as a reader would run them."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest
from manual import blocks, example
from support.linking import EMULATOR, EXAMPLES, FC

pytestmark = pytest.mark.skipif(FC != "gfortran" or bool(EMULATOR), reason="the pages name gfortran")

TUTORIAL = blocks("docs/tutorial-relink.md", "console")
STEP = re.compile(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)")


def comparable(text):
    """The size of a rounding error, and the input with the largest, depend on the processor."""
    return " ".join(re.sub(r"\d\.\de-1\d .+?(?=the same)", "rounding ", text).split())


def run_script(script, folder):
    shutil.copytree(EXAMPLES / "relink", folder / "examples" / "relink")
    environment = os.environ | {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    return subprocess.run(
        ["sh", "-c", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )


def test_each_command_prints_what_the_tutorial_shows(tmp_path):
    steps = STEP.findall("".join(block.text for block in TUTORIAL))
    done = run_script("".join(f"{command}\necho ===\n" for command, _ in steps), tmp_path)
    assert (done.stderr, len(steps)) == ("", 17)
    for (command, shown), printed in zip(steps, done.stdout.split("===\n")[:-1], strict=True):
        pattern = ".*".join(map(re.escape, comparable(shown).split("...")))
        assert re.fullmatch(pattern, comparable(printed)), f"{command}\n{printed}"


def test_the_readmes_recipe(tmp_path):
    recipe = example("README.md", "scatterfit-legacy scan").text
    done = run_script(f"set -e\n{recipe}", tmp_path)
    assert (done.returncode, done.stdout.splitlines()[-1].split()[:2]) == (0, ["QSHEP2", "ours"]), done.stderr

"""No command ends in a traceback when its output cannot be written."""

import os
import subprocess
import sys

import pytest
from support.linking import EXAMPLES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems fail in other ways")


def run(arguments, output, unbuffered=""):
    command = [sys.executable, "-m", "scatterfit_legacy", *map(str, arguments)]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    return subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, env=environment, timeout=120)


@pytest.mark.parametrize(
    ("arguments", "unbuffered"), [(["scan", EXAMPLES / "relink"], ""), (["config"], "1"), (["--help"], "")]
)
def test_a_reader_that_has_gone(arguments, unbuffered):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as output:
        done = run(arguments, output, unbuffered)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_full_disk():
    with open("/dev/full", "wb") as output:
        done = run(["config"], output)
    assert (done.returncode, done.stderr) == (2, "scatterfit-legacy: [Errno 28] No space left on device\n")

"""Where the checkout is, and scripts that need an interpreter of their own."""

import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "formats" / "fixtures"


def run_python(script, timeout=120, **environment):
    """Run a script in a new interpreter that can import `support`; return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")} | environment
    done = subprocess.run(
        [sys.executable, "-P", "-c", dedent(script)],
        env=environment,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    print(done.stderr, file=sys.stderr)  # pytest shows it if the test fails
    return done.stdout

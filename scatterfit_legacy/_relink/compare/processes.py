"""Running a compiler or the owner's code, within limits of time and output."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_MAX_BYTES = 64 * 2**20  # of any file, so that a copy which prints for ever does not fill the disk


class Ending(NamedTuple):
    status: int | None  # None if it ran out of time; negative for a signal
    output: str


def _limit(process_id: int = 0) -> None:
    """Of the process with this id, or else of this one."""
    import resource

    for which, limit in ((resource.RLIMIT_FSIZE, _MAX_BYTES), (resource.RLIMIT_CORE, 0)):
        with contextlib.suppress(ValueError, OSError):  # the limit is lower already, or the process has ended
            if sys.platform == "linux":
                resource.prlimit(process_id, which, (limit, limit))
            else:
                resource.setrlimit(which, (limit, limit))


def run(command: Sequence[str | Path], folder: Path, seconds: float) -> Ending:
    is_posix, is_linux = sys.platform != "win32", sys.platform == "linux"
    environment = os.environ | {"GFORTRAN_ERROR_BACKTRACE": "0", "OMP_NUM_THREADS": "1", "LC_ALL": "C"}
    with tempfile.TemporaryFile(dir=folder) as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=_limit if is_posix and not is_linux else None,  # it costs a fork of this whole process
        )
        try:
            if is_linux:
                _limit(process.pid)
            status = process.wait(seconds)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL) if is_posix else process.kill()
                process.wait()
        output.seek(0)
        return Ending(status, output.read(100_000).decode(errors="replace"))

"""A folder for what `config` makes on demand. Its path has no blank, so the shell does not split it."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from .variants import UsageError


def survives_the_shell(path: Path) -> bool:
    return not re.search(r"""[\s*?\[\]'"\\$#&;()<>|`]""", str(path))


def _folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "scatterfit-legacy")
    private = f"scatterfit-legacy-{os.getuid()}"
    for folder in (usual, Path(tempfile.gettempdir(), private), Path("/tmp", private)):
        if not (folder.is_absolute() and survives_the_shell(folder)):
            continue
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        # Whoever owns it could swap the libraries.
        if folder.lstat().st_uid == os.getuid() and os.access(folder, os.W_OK):
            return folder
    raise UsageError("found no folder to write in: set XDG_CACHE_HOME to one of your own, without a blank")


def cached(key: str, make: Callable[[Path], None]) -> Path:
    """What `make` puts at the path that it is given. It appears whole, so parallel builds may share it."""
    path = _folder() / hashlib.sha256(os.fsencode(key)).hexdigest()[:16]
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch, "draft")
            make(draft)
            try:
                draft.rename(path)
            except OSError:
                if not path.exists():
                    raise
    return path


def plain_path(folder: Path) -> Path:
    """The folder itself, or a link to it if `$(...)` would break its path."""
    return folder if survives_the_shell(folder) else cached(str(folder), lambda link: link.symlink_to(folder))

"""A folder for what `config` makes on demand. Its path has no blank, so the shell does not split it."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from .variants import UsageError

if sys.platform == "win32":
    import _winapi
    import ctypes


def survives_the_shell(path: Path) -> bool:
    return not re.search(r"""[\s*?\[\]'"\\$#&;()<>|`]""", path.as_posix())


if sys.platform == "win32":

    def _plainest_name(folder: Path) -> Path:
        """Most drives keep a short name for each folder, which has no blank."""
        name = ctypes.create_unicode_buffer(32768)
        if survives_the_shell(folder) or not ctypes.windll.kernel32.GetShortPathNameW(str(folder), name, len(name)):
            return folder
        return Path(name.value)

    def _temporary_folders() -> list[Path]:
        return [Path(tempfile.gettempdir(), "scatterfit-legacy")]

    def _is_own(folder: Path) -> bool:
        """The home and the temporary folder are both inside the user's profile."""
        return True

    def _link(link: Path, folder: Path) -> None:
        """A junction, because only administrators may make symbolic links."""
        _winapi.CreateJunction(str(folder), str(link))

else:

    def _plainest_name(folder: Path) -> Path:
        return folder

    def _temporary_folders() -> list[Path]:
        return [Path(shared, f"scatterfit-legacy-{os.getuid()}") for shared in (tempfile.gettempdir(), "/tmp")]

    def _is_own(folder: Path) -> bool:
        return folder.lstat().st_uid == os.getuid()

    def _link(link: Path, folder: Path) -> None:
        link.symlink_to(folder)


def _folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "scatterfit-legacy")
    for folder in filter(Path.is_absolute, (usual, *_temporary_folders())):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        # Whoever owns it could swap the libraries.
        if survives_the_shell(_plainest_name(folder)) and _is_own(folder) and os.access(folder, os.W_OK):
            return _plainest_name(folder)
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
    """A path to the folder that `$(...)` does not break: its own if possible, or else a link."""
    plainest = _plainest_name(folder)
    return plainest if survives_the_shell(plainest) else cached(str(folder), lambda link: _link(link, folder))

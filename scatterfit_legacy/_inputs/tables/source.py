"""The bytes of a file or a stream, decompressed, and its text in any usual encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

ZIP = b"PK\x03\x04"  # how an archive starts
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# UTF-32's marks come first, because one of them starts like UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED_OR_UNSEEN = re.compile("[\udc80-\udcff\ufeff\u200b]")


@dataclass(frozen=True)
class Source:
    name: str  # for messages
    content: Path | bytes  # A stream is held in memory, since it can be read only once.

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix

    def open(self) -> IO[bytes]:
        start = self._stored_start()
        stored = self.content if isinstance(self.content, Path) else io.BytesIO(self.content)
        for signature, decompress in _DECOMPRESSORS.items():
            if start.startswith(signature):
                return cast(IO[bytes], decompress(stored))
        return stored.open("rb") if isinstance(stored, Path) else stored

    def start(self, size: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def for_library(self) -> Path | io.BytesIO:
        """The path of a plain file, or else the decompressed bytes."""
        if isinstance(self.content, Path) and not self._stored_start().startswith(tuple(_DECOMPRESSORS)):
            return self.content
        return io.BytesIO(self.start(-1))

    def members(self) -> list[str]:
        """The files in a zip archive, less those that macOS adds."""
        with zipfile.ZipFile(self.for_library()) as archive:
            return [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]

    def member(self, name: str) -> "Source":
        with zipfile.ZipFile(self.for_library()) as archive:
            return Source(f"{self.name}/{name}", archive.read(name))

    def open_text(self, encoding: str) -> IO[str]:
        """Every kind of line end becomes a newline. Pass what is read through `repaired`."""
        return io.TextIOWrapper(
            cast(Any, self.open()), encoding, "surrogateescape" if encoding == "utf-8" else "replace"
        )

    def _stored_start(self) -> bytes:
        if isinstance(self.content, bytes):
            return self.content[:8]
        with self.content.open("rb") as stream:
            return stream.read(8)


def as_source(given: Any) -> Source:
    """From a path, "-" for standard input, or an open file."""
    if isinstance(given, str) and given == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("'-' stands for standard input, but nothing is piped to it")
        return Source("standard input", sys.stdin.buffer.read())
    if hasattr(given, "read"):
        content = given.read()
        return Source(
            str(getattr(given, "name", "the file")), content.encode() if isinstance(content, str) else content
        )
    path = Path(os.fsdecode(given)).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file of points")
    if not path.exists():
        raise FileNotFoundError(f"there is no file {path}")
    return Source(str(path), path if path.is_file() else path.read_bytes())


@contextmanager
def naming_the_file(name: str) -> Iterator[None]:
    """Each format's library has errors of its own for a damaged file. They all become ValueError."""
    try:
        yield
    except (ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:
        is_ours = type(error) is ValueError or type(error).__module__.startswith("scatterfit_legacy")
        raise ValueError(f"{name}: {error}" if is_ours else f"{name} cannot be read: {error}") from error


def detect_encoding(source: Source) -> str:
    start = source.start()
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # In UTF-16 every second byte of a digit is zero.
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return "utf-8"


def repaired(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252, and drop padding and invisible marks."""
    text = text.replace("\0", "").replace("\x1a", "")
    return text if text.isascii() else _UNDECODED_OR_UNSEEN.sub(_as_windows_1252, text)


def _as_windows_1252(match: re.Match[str]) -> str:
    code = ord(match[0]) - 0xDC00
    return bytes([code]).decode("cp1252", "replace") if 0 <= code < 256 else ""

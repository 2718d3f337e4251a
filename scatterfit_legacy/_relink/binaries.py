"""The procedures that a linked program or a shared library defines and needs, from an ELF, PE or Mach-O file.

The files are only read, never loaded, so a program for any system can be examined on any other. Names lose the
underscore that some systems put before them. The layouts are those of the System V ABI, Microsoft's "PE Format"
and Apple's <mach-o/loader.h>.
"""

import mmap
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

_MARK = re.compile(rb"<(sf_\w+_in_scatterfit\w*)>")


class NotABinaryError(Exception):
    """The file is in none of the three formats, or is damaged."""


@dataclass
class Binary:
    path: Path
    defined: set[str] = field(default_factory=set)  # empty if it is stripped
    exported: set[str] = field(default_factory=set)
    undefined: set[str] = field(default_factory=set)
    marks: set[str] = field(default_factory=set)  # the texts by which `check` knows our routines
    needed: list[str] = field(default_factory=list)  # shared libraries, in the loader's order
    folders: list[str] = field(default_factory=list)  # where the loader looks for them


def _text(data: mmap.mmap, start: int) -> str:
    return os.fsdecode(data[start : data.find(b"\0", start)])


def _records(data: mmap.mmap, layout: str, start: int, count: int) -> Iterator[tuple[int, ...]]:
    return struct.iter_unpack(layout, data[start : start + count * struct.calcsize(layout)])


def _listed_in(variable: str) -> list[str]:
    return [folder for folder in os.environ.get(variable, "").split(os.pathsep) if folder]


def _elf_system_folders() -> list[str]:
    settings = [Path("/etc/ld.so.conf"), *sorted(Path("/etc/ld.so.conf.d").glob("*.conf"))]
    text = "\n".join(path.read_text(errors="replace") for path in settings if os.access(path, os.R_OK))
    return [*re.findall(r"(?m)^/\S+", text), "/lib64", "/usr/lib64", "/lib", "/usr/lib"]


def _read_elf(data: mmap.mmap, binary: Binary) -> None:
    symbol_table, dynamic_section, dynamic_symbols = 2, 6, 11
    needed_tag, rpath_tag, runpath_tag = 1, 15, 29
    function_types, global_binding = (2, 10), 1
    order, is_64_bit = "<" if data[5] == 1 else ">", data[4] == 2
    # Each layout skips the fields that we do not use.
    if is_64_bit:
        header, section, symbol, entry = (order + layout for layout in ("40xQ12xH", "4xI16xQQI20x", "IBxH16x", "qQ"))
    else:
        header, section, symbol, entry = (order + layout for layout in ("32xI12xH", "4xI8xIII12x", "I8xBxH", "iI"))
    sections = list(_records(data, section, *struct.unpack_from(header, data)))
    paths: dict[int, list[str]] = {rpath_tag: [], runpath_tag: []}
    for kind, start, size, names_section in sections:
        if kind in (symbol_table, dynamic_symbols):
            names = sections[names_section][1]
            functions = binary.defined if kind == symbol_table else binary.exported
            for name, info, home in _records(data, symbol, start, size // struct.calcsize(symbol)):
                binding, symbol_type = divmod(info, 16)
                if home and symbol_type in function_types:
                    functions.add(_text(data, names + name))
                elif not home and binding == global_binding:
                    binary.undefined.add(_text(data, names + name).split("@")[0])
        elif kind == dynamic_section:
            names = sections[names_section][1]
            for tag, name in _records(data, entry, start, size // struct.calcsize(entry)):
                if tag == needed_tag:
                    binary.needed.append(_text(data, names + name))
                elif tag in paths:
                    listed = re.sub(r"\$\{?ORIGIN\}?", lambda _: str(binary.path.parent), _text(data, names + name))
                    paths[tag] += listed.split(":")
    first = [] if paths[runpath_tag] else paths[rpath_tag]
    binary.folders = [*first, *_listed_in("LD_LIBRARY_PATH"), *paths[runpath_tag], *_elf_system_folders()]


def _read_pe(data: mmap.mmap, binary: Binary) -> None:
    i386, function_type, symbol_size, wide_header = 0x14C, 0x20, 18, 0x20B
    (start,) = struct.unpack_from("<60xI", data)
    signature, machine, section_count, symbols, count, header_size = struct.unpack_from("<4sHH4xIIH", data, start)
    if signature != b"PE\0\0":
        raise NotABinaryError
    header = start + 24
    sections = list(_records(data, "<8xII4xI16x", header + header_size, section_count))

    def place(address: int) -> int:
        """Where an address of the loaded program lies in the file."""
        return next(stored + address - first for size, first, stored in sections if first <= address < first + size)

    prefix = "_" if machine == i386 else ""
    number = 0
    while number < count:
        short, home, kind, extra = struct.unpack_from("<8s4xhHxB", data, symbols + number * symbol_size)
        zero, offset = struct.unpack("<II", short)
        name = os.fsdecode(short.rstrip(b"\0")) if zero else _text(data, symbols + count * symbol_size + offset)
        if name.startswith("__imp_"):
            binary.undefined.add(name.removeprefix("__imp_").removeprefix(prefix))
        elif home > 0 and kind == function_type:
            binary.defined.add(name.removeprefix(prefix))
        number += 1 + extra
    # An imported function also has a stub of its own name.
    binary.defined -= binary.undefined

    directories = header + (112 if struct.unpack_from("<H", data, header)[0] == wide_header else 96)
    exports, imports = struct.unpack_from("<I4xI", data, directories)
    if exports:
        count, names = struct.unpack_from("<24xI4xI", data, place(exports))
        if count:
            binary.exported = {_text(data, place(name)) for (name,) in _records(data, "<I", place(names), count)}
    while imports and (library := struct.unpack_from("<12xI", data, place(imports))[0]):
        binary.needed.append(_text(data, place(library)))
        imports += 20
    binary.folders = [str(binary.path.parent), *_listed_in("PATH")]


def _read_mach_o(data: mmap.mmap, binary: Binary, base: int = 0) -> None:
    symbol_table, load_library, load_weak_library, run_path = 0x2, 0xC, 0x80000018, 0x8000001C
    external, in_a_section, code_section = 0x1, 0xE, 1
    binary.folders = _listed_in("DYLD_LIBRARY_PATH")
    start = base + 32
    for _ in range(struct.unpack_from("<16xI", data, base)[0]):
        command, size, offset = struct.unpack_from("<III", data, start)
        if command == symbol_table:
            count, names = struct.unpack_from("<12xII", data, start)
            for at, kind, home in _records(data, "<IBB10x", base + offset, count):
                name = _text(data, base + names + at).removeprefix("_")
                if kind == external:
                    binary.undefined.add(name)
                elif kind | external == in_a_section | external and home == code_section:
                    binary.defined.add(name)
                    if kind & external:
                        binary.exported.add(name)
        elif command in (load_library, load_weak_library, run_path):
            path = _text(data, start + offset).removeprefix("@rpath/")
            path = re.sub("^@(loader|executable)_path", lambda _: str(binary.path.parent), path)
            (binary.folders if command == run_path else binary.needed).append(path)
        if size == 0:
            raise NotABinaryError
        start += size
    binary.defined.discard("_mh_execute_header")  # even a stripped program keeps it


def _read_universal(data: mmap.mmap, binary: Binary) -> None:
    """Apple's file of one program for several processors. The first stands for them all."""
    _read_mach_o(data, binary, *struct.unpack_from(">16xI", data))


_READERS = {
    b"\x7fELF": _read_elf,
    b"MZ": _read_pe,
    b"\xcf\xfa\xed\xfe": _read_mach_o,
    b"\xca\xfe\xba\xbe": _read_universal,
}


def read(path: Path) -> Binary:
    binary = Binary(path.resolve())
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            next(reader for magic, reader in _READERS.items() if data[: len(magic)] == magic)(data, binary)
            binary.marks = {mark.decode() for mark in _MARK.findall(data)}
    except (IndexError, OverflowError, StopIteration, ValueError, struct.error) as error:
        raise NotABinaryError from error
    return binary


def shared_libraries(program: Binary) -> Iterator[Binary]:
    """Those that can be found here, in the order in which a loader searches them for a name."""
    waiting, seen = [program], {program.path}
    while waiting:
        user = waiting.pop(0)
        for name in user.needed:
            places = [Path(name)] if "/" in name else [Path(folder, name) for folder in user.folders + program.folders]
            path = next((place.resolve() for place in places if os.path.isfile(place)), None)
            if path is None or path in seen:
                continue
            seen.add(path)
            try:
                waiting.append(read(path))
            except (NotABinaryError, OSError):
                continue
            yield waiting[-1]

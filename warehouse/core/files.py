"""Checksums, durable writes, and users' names as parts of paths."""

import json
import os
import threading
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize
from urllib.parse import quote

import xxhash

from .errors import SpreadskillError

_this_thread = threading.local()


@dataclass(frozen=True)
class Staged:
    """A finished file in the staging folder, that a commit can rename into place once it is `on_disk`."""

    path: Path
    checksum: str
    size: int
    on_disk: bool = True

    @classmethod
    def seal(cls, path: Path) -> "Staged":
        if at_once := not hasattr(_this_thread, "hurries"):
            flush(path)
        return cls(path, checksum(path), path.stat().st_size, at_once)


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def leave_flushing_to_others() -> None:
    """Let this thread work on while the disk writes. Whoever commits its files must `flush` them."""
    _this_thread.hurries = True


def scratch_file(folder: Path) -> Path:
    """A name that no other task takes, not even a rerun of the same one, and that no glob for Parquet matches."""
    return folder / f"{uuid.uuid4().hex}.tmp"


def checksum(path: Path) -> str:
    state = xxhash.xxh3_128()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            state.update(block)
    return state.hexdigest()


def fingerprint(*parts: Any) -> str:
    """A short text that changes when any of these JSON-like values does."""
    return xxhash.xxh3_64_hexdigest(json.dumps(parts, sort_keys=True, default=repr).encode())


def sync_folder(folder: Path) -> None:
    """Make the renames in a folder survive a power cut. Windows has no such call."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def path_part(name: str) -> str:
    """A name percent-encoded, which Hive-aware readers undo. They would take the bare word NULL for no value."""
    if name.upper() in ("NULL", "__HIVE_DEFAULT_PARTITION__"):
        return f"%{ord(name[0]):02X}{name[1:]}"
    return quote(name, safe="")


def check_name(what: str, name: str, taken: set[str]) -> None:
    """Refuse a name that cannot be a folder of its own on every file system."""
    if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
        raise SpreadskillError(f"{name!r} cannot name a {what}. Use printable text without spaces at either end.")
    if len(path_part(name)) > 200:
        raise SpreadskillError(f"The {what} name {name!r} is too long for a folder. Use a shorter one.")
    for other in taken - {name}:
        if normalize("NFC", other).casefold() == normalize("NFC", name).casefold():
            raise SpreadskillError(
                f"The {what} {name!r} differs from the stored {other!r} only in letter case or accent encoding. "
                f"Write {other!r} to add to it, or choose another name."
            )

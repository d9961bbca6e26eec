"""A hidden folder beside an output, in which it is written, and the clearing of those that killed runs left."""

from __future__ import annotations

import itertools
import os
import secrets
import shutil
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from ...core import InputError

PREFIX = ".eqlayer-"
ABANDONED_SECONDS = 7 * 24 * 3600  # Another computer's lock cannot be trusted, so its folder must have lain untouched.


class StagingFolder:
    """`new` holds the output, `earlier` what it replaces, and `scratch` whatever else is needed."""

    def __init__(self, parent: Path) -> None:
        # Not mkdtemp: on Windows that retries without end where writing is denied, and makes its files private.
        self._path = parent / f"{PREFIX}{secrets.token_hex(4)}"
        self.new, self.earlier, self.scratch = (self._path / name for name in ("new", "earlier", "scratch"))
        self._owner: IO[bytes] | None = None
        try:
            for folder in (self._path, self.new, self.earlier, self.scratch):
                folder.mkdir()
            self._owner = (self._path / "owner").open("wb", buffering=0)
            if _lock(self._owner):
                self._owner.write(_this_computer())
        except OSError as error:
            self.close()
            raise InputError(
                f"The folder '{parent}' cannot be written to ({error.strerror}). Choose another folder."
            ) from None

    def close(self) -> None:
        """Remove the folder. Earlier files that were not replaced after all go back to their places."""
        if self._owner:
            self._owner.close()
        _remove(self._path)

    def keep(self, name: str) -> Path:
        """Move the new files to a visible folder, and return that. They keep the names by which they refer to each
        other.
        """
        names = (self._path.with_name(f"{name}-unsaved-{number}") for number in itertools.count(1))
        kept = next(path for path in names if not path.exists())
        try:
            self.new.rename(kept)
        except OSError:  # A virus scanner may hold one of them.
            shutil.copytree(self.new, kept)
        return kept


def clear_abandoned(parent: Path) -> None:
    """Remove the staging folders that killed runs left in this folder."""
    for folder in parent.glob(f"{PREFIX}*"):
        with suppress(OSError):
            if folder.is_dir() and _is_abandoned(folder):
                _remove(folder)


def _is_abandoned(folder: Path) -> bool:
    with suppress(FileNotFoundError), (folder / "owner").open("r+b", buffering=0) as owner:
        if owner.read() == _this_computer():
            return _lock(owner)
    return time.time() - max(path.stat().st_mtime for path in (folder, *folder.rglob("*"))) > ABANDONED_SECONDS


def _remove(folder: Path) -> None:
    """Where the exchange of files was cut short, the earlier ones go back first."""
    with suppress(OSError):
        if any(folder.glob("new/*")):
            for file in folder.glob("earlier/*"):
                if not (folder.parent / file.name).exists():
                    os.replace(file, folder.parent / file.name)
        shutil.rmtree(folder, ignore_errors=True)


def _lock(file: IO[bytes]) -> bool:
    """The system lets go of it when the file is closed or the process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _this_computer() -> bytes:
    return socket.gethostname().encode("utf-8", "replace")

"""Outputs are checked before the work, written in a hidden folder beside their destinations, and then moved there."""

from __future__ import annotations

import os
import secrets
import shutil
import time
from collections.abc import Collection, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from ...core.errors import InputError
from ..backend import HAS_GDAL, attempt, library
from ..real_files import real_files, same_file
from .destination import PACKAGES, Content, Destination

if HAS_GDAL:
    from . import package

PREFIX = ".eqlayer-"
ABANDONED_SECONDS = 7 * 24 * 3600  # A folder that has lain untouched so long was left by a killed run.


class Staged:
    """An output on its way. It is written to `path`, with any sidecars. `scratch` takes whatever else is needed."""

    def __init__(self, destination: Destination, stack: ExitStack) -> None:
        parent = destination.path.parent
        for folder in parent.glob(f"{PREFIX}*"):
            with suppress(OSError):
                if time.time() - folder.stat().st_mtime > ABANDONED_SECONDS:
                    shutil.rmtree(folder)
        # Not mkdtemp: on Windows that retries without end where writing is denied, and makes its files private.
        self.destination, self.scratch = destination, parent / f"{PREFIX}{secrets.token_hex(4)}"
        self.path = self.scratch / "new" / destination.path.name
        try:
            self.scratch.mkdir()
            stack.callback(shutil.rmtree, self.scratch, ignore_errors=True)
            self.path.parent.mkdir()
        except OSError as error:
            message = f"The folder '{parent}' cannot be written to ({error.strerror}). Choose another folder."
            raise InputError(message) from None
        self.unwritable = (
            f"'{destination.name}' cannot be written",
            "The disk may be full: free some space, or choose another folder.",
        )

    @property
    def files(self) -> list[Path]:
        return sorted(self.path.parent.iterdir())

    def require_room(self, size: float) -> None:
        """Raise unless the output's disk has `size` bytes free."""
        parent = self.destination.path.parent
        if shutil.disk_usage(parent).free < size:
            raise InputError(
                f"The disk of '{parent}' is too full for an output of {size / 2**20:,.1f} MB. "
                "Free some space, or choose another folder."
            )

    def check_complete(self) -> None:
        """Raise if a full disk cut a file short, which some drivers miss. Such a file cannot take one byte more."""
        try:
            for path in filter(os.path.isfile, (*self.files, *self.scratch.iterdir())):
                size = path.stat().st_size
                with path.open("ab", buffering=0) as file:
                    file.write(b"\n")
                    file.truncate(size)
        except OSError as error:
            raise InputError("{} ({cause}). {}".format(*self.unwritable, cause=error.strerror)) from None


class Staging(ExitStack):
    """The outputs of one run. Leaving the context removes whatever was not committed."""

    def __init__(self) -> None:
        super().__init__()
        self._inputs: dict[Path, set[str]] = {}
        self._staged: list[Staged] = []

    def protect(self, names: Iterable[str], layers: Collection[str] | None = ()) -> None:
        """Refuse any output that would change these datasets.

        Of a GeoPackage, `layers` are those read; None means any.
        """
        for file in (file for name in names for file in real_files(name)):
            is_any = layers is None and file.suffix.lower() in PACKAGES
            read = attempt(library.layer_names, str(file)) if is_any else layers
            self._inputs.setdefault(file, set()).update(map(str.lower, read or ()))
        for staged in self._staged:
            self.refuse_input(staged.destination)

    def stage(self, destination: Destination) -> Staged:
        """Check that the output can be written, and return the place to write it until the `commit`."""
        self.refuse_input(destination)
        if any(_clash(destination, other.destination) for other in self._staged):
            raise InputError(f"Two outputs are both named '{destination.name}'. Give each its own name.")
        for folder in filter(os.path.isdir, destination.files):
            raise InputError(f"The output would replace the folder '{folder}'. Give another file name.")
        staged = Staged(destination, self)
        if _joins_package(destination):
            package.check(destination)
            staged.require_room(2 * destination.path.stat().st_size)  # Its copy, and SQLite's journal.
        else:
            destination.check_replaceable()
        self._staged.append(staged)
        return staged

    def commit(self) -> None:
        """Move all outputs into place. Whatever can fail comes before the first file is replaced."""
        self._staged = [staged for staged in self._staged if staged.files]
        for staged in self._staged:
            destination = staged.destination
            if not _joins_package(destination):
                self.refuse_input(destination, [destination.path.with_name(file.name) for file in staged.files])
                destination.check_shared_files(staged.path.parent)
                destination.check_replaceable()
        for staged in sorted(self._staged, key=lambda one: not _joins_package(one.destination)):
            destination = staged.destination
            if _joins_package(destination):
                package.add(staged.path, destination, staged.scratch)
                if destination.content is Content.RASTER:
                    Path(f"{destination.path}.aux.xml").unlink(missing_ok=True)  # Statistics of the earlier raster.
                continue
            # An earlier sidecar would be read with the new file, and describe the wrong data.
            arriving = {file.name.lower() for file in staged.files}
            for file in destination.earlier_files():
                if file.name.lower() not in arriving:
                    file.unlink(missing_ok=True)
            for file in staged.files:
                os.replace(file, destination.path.with_name(file.name))

    def refuse_input(self, destination: Destination, more_files: Iterable[Path] = ()) -> None:
        """Raise if the output, or any of `more_files`, would overwrite a protected dataset."""
        is_one_layer = bool(destination.layer) and destination.takes_layers
        for file in filter(os.path.exists, (*destination.files, *more_files)):
            for protected, layers in self._inputs.items():
                if same_file(file, protected) and (not is_one_layer or destination.layer.lower() in layers):
                    what = f"layer '{destination.layer}' of" if is_one_layer else "file"
                    raise InputError(f"The output would overwrite the input {what} '{file}'. Choose another name.")


def _clash(one: Destination, other: Destination) -> bool:
    if one.takes_layers and other.takes_layers and one.layer_name.lower() != other.layer_name.lower():
        return False
    return any(same_file(a.path, file) for a, b in ((one, other), (other, one)) for file in b.files)


def _joins_package(destination: Destination) -> bool:
    return HAS_GDAL and package.exists(destination)

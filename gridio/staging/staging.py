"""Outputs are checked before the work, written beside their destinations, and moved there together."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from ...core import InputError
from ..real_files import real_files, same_file
from . import package
from .destination import Content, Destination
from .folder import StagingFolder, clear_abandoned


class Staged:
    """An output on its way. It is written to `path`."""

    def __init__(self, destination: Destination, folder: StagingFolder) -> None:
        self.destination, self.folder = destination, folder
        self.path = folder.new / destination.path.name
        self.unwritable = (
            f"'{destination.name}' cannot be written",
            "The disk may be full: free some space, or choose another folder.",
        )

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder.new.iterdir())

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
            for path in filter(os.path.isfile, (*self.files, *self.folder.scratch.iterdir())):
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
            read = package.layer_names(file) if layers is None else layers
            self._inputs.setdefault(file, set()).update(map(str.lower, read))
        for staged in self._staged:
            self.refuse_input(staged.destination)

    def stage(self, destination: Destination) -> Staged:
        """Check that the output can be written, and return the place to write it until the `commit`."""
        self.refuse_input(destination)
        if any(_clash(destination, other.destination) for other in self._staged):
            raise InputError(f"Two outputs are both named '{destination.name}'. Give each its own name.")
        for folder in filter(os.path.isdir, destination.files):
            raise InputError(f"The output would replace the folder '{folder}'. Give another file name.")
        clear_abandoned(destination.path.parent)
        staged = Staged(destination, StagingFolder(destination.path.parent))
        self.callback(staged.folder.close)
        if package.exists(destination):
            package.check(destination)
            staged.require_room(2 * destination.path.stat().st_size)  # Its copy, and SQLite's journal.
        else:
            destination.check_replaceable()
        self._staged.append(staged)
        return staged

    def commit(self) -> None:
        """Move all outputs into place.

        If one cannot go, the earlier files stay, and the new ones are kept beside them.
        """
        moves: list[tuple[Path, Path]] = []
        layers: list[Staged] = []
        added: list[Staged] = []
        try:
            for staged in self._staged:
                if package.exists(staged.destination):
                    layers.append(staged)
                else:
                    self._replace(staged, moves)
            # Last, because these cannot be undone.
            for staged in layers:
                package.add(staged.path, staged.destination, staged.folder.scratch)
                added.append(staged)
                if staged.destination.content is Content.RASTER:
                    with suppress(OSError):
                        Path(f"{staged.destination.path}.aux.xml").unlink()  # Statistics of the earlier raster.
        except InputError as error:
            for source, target in reversed(moves):
                with suppress(OSError):
                    os.replace(target, source)
            unsaved = [staged for staged in self._staged if staged not in added]
            kept = ", ".join(f"'{one.folder.keep(one.path.stem) / one.path.name}'" for one in unsaved)
            raise InputError(f"{error} The finished result is kept as {kept}.") from None

    @staticmethod
    def source(destination: Destination) -> str:
        """Return the name by which QGIS opens the output once it is in place."""
        return package.source(destination) if package.takes_layers(destination) else destination.name

    def _replace(self, staged: Staged, done: list[tuple[Path, Path]]) -> None:
        """Earlier files are set aside first, so that a failure halfway can be undone."""
        destination, folder = staged.destination, staged.folder
        arriving = [(file, destination.path.with_name(file.name)) for file in staged.files]
        targets = [target for _, target in arriving]
        self.refuse_input(destination, targets)
        destination.check_shared_files(folder.new)
        earlier = {file.name: file for file in (*destination.earlier_files(), *filter(os.path.isfile, targets))}
        for source, target in [(file, folder.earlier / name) for name, file in earlier.items()] + arriving:
            try:
                if source.exists():  # Names that differ in case may be one file.
                    os.replace(source, target)
                    done.append((source, target))
            except OSError as error:
                raise InputError(
                    f"'{destination.path.with_name(source.name)}' cannot be replaced ({error.strerror}). "
                    "Remove it from QGIS and close it in other programs."
                ) from None

    def refuse_input(self, destination: Destination, more_files: Iterable[Path] = ()) -> None:
        """Raise if the output, or any of `more_files`, would overwrite a protected dataset."""
        is_one_layer = bool(destination.layer) and package.takes_layers(destination)
        for file in filter(os.path.exists, (*destination.files, *more_files)):
            for protected, layers in self._inputs.items():
                if same_file(file, protected) and (not is_one_layer or destination.layer.lower() in layers):
                    what = f"layer '{destination.layer}' of" if is_one_layer else "file"
                    raise InputError(f"The output would overwrite the input {what} '{file}'. Choose another name.")


def _clash(one: Destination, other: Destination) -> bool:
    if package.takes_layers(one) and package.takes_layers(other) and one.layer_name.lower() != other.layer_name.lower():
        return False
    return any(same_file(a.path, file) for a, b in ((one, other), (other, one)) for file in b.files)

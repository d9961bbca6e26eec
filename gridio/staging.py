"""Outputs appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ..core import InputError

# Statistics and overviews of an earlier output would describe the wrong map.
STALE_SIDECARS = (".aux.xml", ".ovr", ".msk")


class Staging:
    """Files are written in a hidden folder beside their destination, and moved there together by `commit`."""

    def __init__(self) -> None:
        self._inputs: list[str] = []
        self._folders: dict[Path, Path] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *exception: object) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)

    def protect(self, inputs: Iterable[str]) -> None:
        self._inputs += [path for path in inputs if os.path.exists(path)]

    def refuse_input(self, path: Path) -> None:
        if path.exists() and any(os.path.samefile(path, other) for other in self._inputs):
            raise InputError(f"The output would overwrite the input file '{path}'. Choose another name.")

    def stage(self, destination: str, size: float = 0) -> Path:
        """Where to write what becomes `destination`, after checking that about `size` bytes can go there."""
        final = Path(destination).resolve()
        self.refuse_input(final)
        if final in self._folders:
            raise InputError(f"Two outputs are both named '{destination}'. Give each its own name.")
        if final.is_dir():
            raise InputError(f"The output '{destination}' is a folder. Give a file name.")
        try:
            self._folders[final] = Path(tempfile.mkdtemp(prefix=".eqlayer-", dir=final.parent))
        except OSError as error:
            raise InputError(
                f"The folder '{final.parent}' cannot be written to ({error.strerror}). Choose another folder."
            ) from None
        if shutil.disk_usage(final.parent).free < size:
            raise InputError(
                f"The disk of '{final.parent}' is too full for an output of {size / 2**20:,.1f} MB. "
                "Free some space, or choose another folder."
            )
        return self._folders[final] / final.name

    def commit(self) -> None:
        moves = [
            (file, final.parent / file.name) for final, folder in self._folders.items() for file in folder.iterdir()
        ]
        for _, target in moves:
            self.refuse_input(target)
        stale = [Path(f"{final}{ending}") for final in self._folders for ending in STALE_SIDECARS]
        done: list[tuple[Path, Path]] = []
        try:
            self._replace(moves, [path for path in stale if path.exists()], done)
        except OSError as error:
            for source, target in reversed(done):
                os.replace(target, source)
            raise InputError(
                f"The output '{error.filename}' cannot be replaced ({error.strerror}). "
                "Remove it from QGIS and other programs, or choose another name."
            ) from None

    def _replace(self, moves: list[tuple[Path, Path]], stale: list[Path], done: list[tuple[Path, Path]]) -> None:
        """Earlier files are set aside first, so that a failure halfway can be undone."""
        folders = {final.parent: folder for final, folder in self._folders.items()}
        earlier = dict.fromkeys([target for _, target in moves if target.is_file()] + stale)
        aside = [(path, folders[path.parent] / f"earlier-{index}") for index, path in enumerate(earlier)]
        for source, target in aside + moves:
            os.replace(source, target)
            done.append((source, target))

"""The lines of a text file, packed or not, within limits: a small archive can unpack to more than the memory holds."""

from __future__ import annotations

import bz2
import gzip
import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np

from ...core.errors import InputError
from ...core.progress import check_cancelled, report, span

MAX_ROW_CHARACTERS = 200_000
MAX_COLUMNS = 5000  # Four spectrometers of 1,024 channels each fit.
MAX_BYTES = 4 * 10**9
MAX_KEPT_CELLS = 125_000_000  # As text and as numbers, so many take about 2 GB.
KEPT_CHARACTERS_PER_CELL = 12  # On average, at that limit.

UNPACKERS: dict[str, Callable[[Any], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
# Loggers leave a few such characters in their text. Other files are full of them.
UNREADABLE = re.compile("[\x01-\x08\x0e-\x19\ufffd]")
MAX_UNREADABLE_SHARE = 0.15
BLOCK_BYTES = 2**20
HEAD_LINES = 2000
HEAD_CHARACTERS = 300_000
LINES_PER_REPORT = 1000


class TooLarge(InputError):
    """The file may well be a table, but it is past a limit."""


def check_columns(count: int) -> None:
    """Raise if a table has too many columns."""
    if count > MAX_COLUMNS:
        raise TooLarge(f"The table has more than {MAX_COLUMNS:,} columns. Export only the channels that you need.")


@dataclass(frozen=True)
class TextFile:
    """A file, or the `member` of a zip archive."""

    path: Path
    member: str = ""

    @property
    def name(self) -> PurePath:
        """Without the ending of any compression."""
        name = PurePath(self.member or self.path.name)
        return name.with_suffix("") if name.suffix.lower() in UNPACKERS else name

    def sibling(self, ending: str) -> TextFile | None:
        """Return the file of the same name with this ending in any case, or None."""
        others = _members(self.path) if self.member else map(TextFile, sorted(self.path.parent.iterdir()))
        wanted = str(self.name.with_suffix(ending)).lower()
        return next((other for other in others if str(other.name).lower() == wanted), None)

    def lines(self) -> Iterator[str]:
        """Yield the lines of text, and report the share that is read. Raise at one that is too long."""
        size = self.path.stat().st_size
        with self._opened() as (raw, stream):
            text = io.TextIOWrapper(stream, json.detect_encoding(stream.peek(4)), "replace")
            for count, line in enumerate(iter(partial(text.readline, MAX_ROW_CHARACTERS + 1), "")):
                if count % LINES_PER_REPORT == 0:
                    report(raw.tell() / size)
                line = line.replace("\0", "").rstrip("\n\x1a\a")
                if len(line) > MAX_ROW_CHARACTERS:
                    raise TooLarge(
                        f"Line {count + 1:,} of '{self.name.name}' has more than {MAX_ROW_CHARACTERS:,} characters. "
                        "Export a table with one reading in each row, and only the channels that you need."
                    )
                yield line.lstrip("\ufeff")

    def head(self) -> list[str]:
        """Return enough of the first lines to show the layout. Raise if they are no text."""
        head, length = [], 0
        with span(0, 0):
            for line in islice(self.lines(), HEAD_LINES):
                head.append(line)
                length += len(line)
                if length > HEAD_CHARACTERS:
                    break
        if len(UNREADABLE.findall("".join(head))) > MAX_UNREADABLE_SHARE * length:
            raise InputError(
                f"'{self.name.name}' is not a text file. Export the readings from their program as CSV or XYZ."
            )
        return head

    def is_longer(self, lines: int) -> bool:
        """Return whether the text has more lines than this, without decoding it. Raise if it is too large."""
        size, feeds, returns = 0, 0, 0
        with self._opened() as (_, unpacked):
            least = 0 if self.member else self.path.stat().st_size
            while max(feeds, returns) <= lines and (block := unpacked.read(BLOCK_BYTES)):
                check_cancelled()
                codes, size = np.frombuffer(block, np.uint8), size + len(block)
                feeds, returns = feeds + np.count_nonzero(codes == 10), returns + np.count_nonzero(codes == 13)
                if max(size, least) > MAX_BYTES:
                    raise TooLarge(
                        f"'{self.name.name}' holds more than {MAX_BYTES // 10**9} GB of text. Split the survey, or "
                        "export only the channels that you need."
                    )
        return max(feeds, returns) > lines

    @contextmanager
    def _opened(self) -> Iterator[tuple[IO[bytes], Any]]:
        """The file as it is on the disk, and its text's bytes."""
        try:
            with ExitStack() as stack:
                raw = stack.enter_context(self.path.open("rb"))
                stream: Any = stack.enter_context(self._member_of(raw)) if self.member else raw
                unpack = UNPACKERS.get(PurePath(self.member or self.path).suffix.lower())
                yield raw, stack.enter_context(unpack(stream)) if unpack else stream
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile):
            raise InputError(f"The archive '{self.path.name}' is cut short or damaged. Copy it again.") from None

    def _member_of(self, archive: IO[bytes]) -> IO[bytes]:
        try:
            return zipfile.ZipFile(archive).open(self.member)
        except (RuntimeError, NotImplementedError):
            raise InputError(f"'{self.path.name}' has a password or a rare compression. Unpack it first.") from None


def find_text(path: str) -> TextFile:
    """Return the file itself, or the one table in a zip archive."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no file '{path}'. Choose a text file of readings.")
    if not zipfile.is_zipfile(file):
        return TextFile(file)
    members = _members(file)
    if any(one.member in ("[Content_Types].xml", "mimetype") for one in members):
        raise InputError(f"'{file.name}' is a spreadsheet. Save it as CSV.")
    for endings in ((".dfn",), (".csv", ".xyz", ".dat", ".tsv"), (".txt", ".asc")):
        tables = [one for one in members if one.name.suffix.lower() in endings]
        if tables:
            break
    tables = tables or members
    if len(tables) != 1:
        names = ", ".join(one.member for one in tables[:5])
        raise InputError(f"'{file.name}' holds {len(tables)} tables ({names}). Unpack it, and choose one.")
    return tables[0]


def has_mixed_line_ends(path: str) -> bool:
    """Return whether lone carriage returns stand among line feeds. QGIS's own reader sees only one kind."""
    returns = feeds = False
    with open(path, encoding="latin-1", newline="") as file:
        for line in iter(partial(file.readline, MAX_ROW_CHARACTERS), ""):
            if "\0" in line:
                return False
            returns, feeds = returns or line.endswith("\r"), feeds or line.endswith("\n")
    return returns and feeds


def _members(path: Path) -> list[TextFile]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    return [TextFile(path, name) for name in names]

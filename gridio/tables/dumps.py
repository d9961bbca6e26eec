"""Instruments' dumps, whose date stands above the rows and whose columns may have no names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import Findings
from ...core.logs.instruments import DUMPS, Dump
from .table import Table


def dump_of(head: Sequence[str]) -> Dump | None:
    """Return the format that a file's first lines show, or None."""
    return next((dump for dump in DUMPS if dump.date_in("\n".join(head))), None)


def with_meanings(table: Table, dump: Dump, findings: Findings) -> Table:
    """Return the table with a column of its date, and with a named copy of each column that the format explains."""
    names = () if table.has_header else dump.names.get(len(table.names), ())
    added = {name: table.columns[own].copy() for own, name in zip(table.names, names) if name}
    if (date := dump.date_in(table.title)) and "date" not in map(str.lower, table.names):
        added["date"] = np.full(len(table), date, object)
    findings.notes += [f"By the file's format, these columns are added: {', '.join(added)}."] * bool(added)
    return replace(table, columns={**table.columns, **added}, names=[*table.names, *added])

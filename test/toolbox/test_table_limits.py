"""A small archive must not take the computer's memory."""

import gzip
import tracemalloc

import numpy as np
import pytest
from support.disk import refused
from support.toolbox import UTM, Log, run

from eqlayer.gridio.tables import text_file

BOMBS = {
    "characters": [b"x,y,mag\n", *[b"1," * 500_000] * 200],
    "columns": [b"x,y" + b",c" * 6000 + b"\n", *[b"500000,9600000" + b",1" * 6000 + b"\n"] * 2000],
    "columns. Export": [b"x,y,mag\n", b"1,2,3\n" * 3000, *[b"1," * 9000 + b"\n"] * 2000],
    "rows": [b"x,y,mag\n", *[b"1,2,3\n" * 10**6] * 21],
}


def packed(path, chunks):
    with gzip.open(path, "wb", 1) as file:
        file.writelines(chunks)
    return path


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("what", BOMBS)
def test_a_table_past_a_limit_is_refused_unread(tmp_path, what):
    path = packed(tmp_path / "a.csv.gz", BOMBS[what])
    for entry in ("importlines", "gridpoints"):
        assert peak_megabytes(lambda entry=entry: refused(f"more than .* {what}", entry, INPUT=path)) < 50


def test_too_many_cells_and_too_much_text(tmp_path, monkeypatch):
    row = b"500000,9600000" + b",1" * 1498 + b"\n"
    path = packed(tmp_path / "a.csv.gz", [row * 1000] * (text_file.MAX_KEPT_CELLS // 1_500_000 + 1))
    refused("more than .* cells", "importlines", INPUT=path)
    monkeypatch.setattr(text_file, "MAX_BYTES", 10**7)
    refused("GB of text", "importlines", INPUT=path)


def test_a_map_reads_only_the_columns_that_it_needs(tmp_path):
    """One of the others could not be read without DECIMAL_MARK."""
    north, east = np.indices((30, 10)).reshape(2, -1)
    spectrum = ";".join(["1,023", *["7"] * 1023])
    rows = [f"{spectrum};{500_000 + 100 * a};{9_600_000 + 25 * b};{a * b % 7}\n" for a, b in zip(east, north)]
    header = ";".join(f"ch{number}" for number in range(1024)) + ";x;y;tmi\n"
    path, log = packed(tmp_path / "a.csv.gz", [header.encode(), "".join(rows).encode()]), Log()
    run("gridpoints", log, INPUT=path, INPUT_CRS=UTM)
    assert any("Read 300 points" in line for line in log.lines)
    refused("DECIMAL_MARK", "importlines", INPUT=path)

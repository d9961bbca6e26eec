"""Tables with empty channels, odd rows, angles as text and a CRS beside them. No row is lost in silence."""

import numpy as np
import pytest
from osgeo import osr
from qgis.core import QgsVectorLayer
from support.disk import refused
from support.toolbox import UTM, Log, read, run

from eqlayer import gridio
from eqlayer.core import Findings, InputError
from eqlayer.gridio.tables.coordinates import choose_coordinates

STEP = np.arange(90)
X, Y, TMI = 500_000.25 + 200 * (STEP // 30), 9_600_000.5 + 50 * (STEP % 30), 33_000.5 + 7 * STEP
LONGITUDE, LATITUDE = -51.5 - (X - 5e5) / 111_100, -0.25 - (Y - 9.6e6) / 110_560
ROWS = [[str(x), str(y), str(tmi)] for x, y, tmi in zip(X, Y, TMI)]


def table_of(tmp_path, lines):
    (tmp_path / "a.txt").write_text("\n".join(lines), encoding="utf-8")
    findings = Findings()
    table = gridio.LineFile(str(tmp_path / "a.txt")).read(gridio.Request(), findings)
    pair = choose_coordinates(table, "", "", None, findings)
    return table, table[pair.x], table[pair.y], findings.warnings


def joined(separator, names, rows=ROWS, before=lambda n: [], after=lambda n: []):
    return [
        separator.join(names.split()),
        *(separator.join([*before(n), *row, *after(n)]) for n, row in enumerate(rows)),
    ]


def aligned(cells):
    return "".join(f"{cell:>12}" for cell in cells)


def channels(empty):
    return lambda n: ["" if n < empty else "1.5"] * 5


WIDE = "X Y TMI K U TH TC DOSE"
WHOLE = {
    "empty channels at first": joined(",", WIDE, after=channels(30)),
    "empty channels for the most part": joined(";", WIDE, after=channels(80)),
    "channels left off at first": joined(",", WIDE, after=lambda n: ["1.5"] * 5 * (n > 30)),
    "aligned, with empty channels": [aligned(line.split(",")) for line in joined(",", WIDE, after=channels(30))],
    "aligned, with channels that stay empty": [
        aligned(line.split(",")) for line in joined(",", WIDE, after=channels(90))
    ],
    "empty channels before": joined(",", "K U TH TC DOSE X Y TMI", before=channels(30)),
    "separators past the header": joined(",", "X Y TMI", after=lambda n: ["", "", ""]),
    "tabs and empty cells": joined(
        "\t", "SHIP DEPTH X Y TMI A B C D E", before=lambda n: ["X1", "3200" * (n % 5 > 0)], after=channels(90)
    ),
    "words for no value at first": joined(",", WIDE, after=lambda n: ["NaN" if n < 30 else "1.5"] * 5),
    "a date and a time under one name": joined(" ", "TIME X Y TMI", before=lambda n: ["2004-08-15 12:00:07"]),
    "runs of tabs": ["X\tY\tTMI", *joined("\t\t", "")[1:]],
}
TOLD = {
    "a cell past the header": (joined(",", "X Y TMI", after=lambda n: ["7.5"]), "last columns"),
    "the same between blanks": (joined(" ", "X Y TMI", after=lambda n: ["7.5"]), "last columns"),
    "a row's number before": (joined(",", "X Y TMI", before=lambda n: [f'"{n + 1}"']), "first columns"),
    "remarks on some rows": (joined(",", "X Y TMI", after=lambda n: ["fence"] * (n % 9 == 4)), "10 of the file's"),
    "counts above the names": (["90,3", "1.5,2.5,3.5", *joined(",", "X Y TMI")], "2 of the file's"),
    "a padded block above": (["90,3,", *joined(",", "X Y TMI")], "1 of the file's"),
    "a block and no names": (["65.0 25.0", "90", *joined(" ", "")[1:]], "2 of the file's"),
    "a block as wide as the rows": (["90 3 1", "0.5 0.5 0.5", *joined(" ", "")[1:]], "2 of the file's"),
    "a block below the names": (["X Y TMI", "90 3", *joined(" ", "")[1:]], "1 of the file's"),
    "a corner above the names": (["500000.25,9600000.5", *joined(",", "X Y TMI")], "1 of the file's"),
    "a block longer than the table": ([*["7,2.5"] * 120, *joined(",", "X Y TMI")], "120 of the file's"),
    "first rows without a place": (["X,Y,TMI", ",,33000.5", *joined(",", "")[1:]], "1 of the file's"),
    "a reading made a comment": ([*joined(",", "X Y TMI"), "#500001.5,9600000.5,1.5"], "marked as comments"),
    "a row split by thousands": ([*joined(",", "X Y TMI"), "500001.5,9600000.5,33,000.5"], "Mend them"),
}


@pytest.mark.parametrize("form", [*WHOLE, *TOLD])
def test_every_reading_arrives_and_all_else_is_told(tmp_path, form):
    lines, words = TOLD.get(form) or (WHOLE[form], None)
    table, x, y, warnings = table_of(tmp_path, lines)
    np.testing.assert_array_equal([x, y, table["TMI" if table.has_header else "field_3"]], [X, Y, TMI])
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_a_spreadsheets_error_starts_no_comment(tmp_path):
    _, x, _, _ = table_of(tmp_path, joined(",", "ALT X Y TMI", before=lambda n: ["#N/A" if n == 9 else "80.5"]))
    assert len(x) == 90


def test_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(InputError, match="semicolons"):
        table_of(tmp_path, [line.replace(".", ",") for line in joined(",", "X Y TMI")])


def sexagesimal(pattern):
    def spell(degrees, letter):
        minutes, seconds = divmod(round(3600 * abs(degrees), 4), 60)
        return pattern.format(
            d=int(minutes // 60), m=int(minutes % 60), s=seconds, f=minutes % 60 + seconds / 60, h=letter
        )

    return spell


SPELLINGS = {
    "letter last": (",", lambda degrees, letter: f"{-degrees:.7f}{letter}"),
    "letter first": (";", lambda degrees, letter: f"{letter} {-degrees:.7f}".replace(".", ",")),
    "letter apart": (" ", lambda degrees, letter: f"{-degrees:.7f} {letter}"),
    "signs": (",", sexagesimal("{d}°{m:02}'{s:07.4f}\"{h}")),
    "signs and blanks": (" ", sexagesimal("{d}° {m:02}' {s:07.4f}\" {h}")),
    "minus": ("\t", sexagesimal("-{d}º{m}′{s:.4f}″")),
    "colons": (" ", sexagesimal("-{d}:{m:02}:{s:07.4f}")),
    "blanks": (",", sexagesimal("{d} {m:02} {s:07.4f} {h}")),
    "blanks alone": (" ", sexagesimal("{d} {m:02} {s:07.4f} {h}")),
    "minutes": (",", sexagesimal("{d}°{f:.6f}'{h}")),
    "NMEA": (",", sexagesimal("{d:02}{f:09.6f},{h}")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_longitudes_and_latitudes_in_any_spelling(tmp_path, spelling):
    separator, spell = SPELLINGS[spelling]
    rows = [[spell(y, "S"), spell(x, "W"), f"{tmi:.0f}"] for x, y, tmi in zip(LONGITUDE, LATITUDE, TMI)]
    table, x, y, warnings = table_of(tmp_path, joined(separator, "Lat Lon TMI", rows))
    np.testing.assert_allclose([x, y], [LONGITUDE, LATITUDE], atol=1e-7, rtol=0)
    assert table["TMI"][0] == 33_000 and not warnings


@pytest.mark.parametrize(
    ("names", "spell"),
    [
        ("lat_d lat_m lat_s lon_d lon_m lon_s TMI", sexagesimal("-{d},{m},{s:.4f}")),
        ("lat_deg lat_min NS lon_deg lon_min EW TMI", sexagesimal("{d},{f:.6f},{h}")),
        ("Latitude(S) Longitude(W) TMI", lambda degrees, letter: f"{-degrees:.7f}"),
    ],
)
def test_angles_that_the_header_explains(tmp_path, names, spell):
    rows = [[spell(y, "S"), spell(x, "W"), str(tmi)] for x, y, tmi in zip(LONGITUDE, LATITUDE, TMI)]
    np.testing.assert_allclose(table_of(tmp_path, joined(",", names, rows))[1:3], [LONGITUDE, LATITUDE], atol=1e-7)
    assert run("gridpoints", INPUT=tmp_path / "a.txt")["LINE_SPACING"] == pytest.approx(200, rel=0.1)


def test_an_x_and_a_y_may_hold_degrees(tmp_path):
    rows = [[f"{x:.7f}", f"{y:.7f}", "5"] for x, y in zip(LONGITUDE, LATITUDE)]
    (tmp_path / "a.csv").write_text("\n".join(joined(",", "X Y TMI", rows)))
    for given, expected in ((None, "EPSG:4326"), (UTM, UTM)):
        log = Log()
        assert run("importlines", log, INPUT=tmp_path / "a.csv", CRS=given)["OUTPUT"].crs().authid() == expected
        assert log.warned("look like degrees")


def test_letters_show_the_axes_and_a_heading_is_no_hemisphere(tmp_path):
    rows = [[f"{-y:.7f}S", f"{-x:.7f}W", str(tmi)] for x, y, tmi in zip(LONGITUDE, LATITUDE, TMI)]
    np.testing.assert_allclose(table_of(tmp_path, joined(",", "", rows)[1:])[1], LONGITUDE)
    rows = [
        [f"{-x:.7f}", f"{-y:.7f}", "NS"[n // 30 % 2], f"{n // 30}N"]
        for n, (x, y) in enumerate(zip(LONGITUDE, LATITUDE))
    ]
    table, _, y, _ = table_of(tmp_path, joined(",", "lon lat heading line", rows))
    assert y.min() > 0 and table["line"][0] == "0N"


def esri(code):
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(code)
    reference.MorphToESRI()
    return reference.ExportToWkt()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.prj", esri(31982)),
        ("A.PRJ", "\ufeffEPSG:31982\r\n"),
        ("a.met", "PROJSIRGAS 2000 / UTM zone 22S     SIRGAS 2000      6378137 0.0818191910428 0"),
        (
            "a.prj",
            "PROJ*Ours     SIRGAS 2000      6378137 298.257222101 0Transverse Mercator   0 -51 0.9996 500000 10000000",
        ),
    ],
)
def test_the_crs_beside_a_table(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    (tmp_path / "a.csv").write_text("\n".join(joined(",", "X Y TMI")))
    log = Log()
    assert run("importlines", log, INPUT=tmp_path / "a.csv")["OUTPUT"].crs().authid() == "EPSG:31982"
    assert not log.warnings and run("importlines", INPUT=tmp_path / "a.csv", CRS=UTM)["OUTPUT"].crs().authid() == UTM


def test_metres_without_a_crs_do_not_become_degrees(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(joined(",", "X Y TMI")))
    assert not run("importlines", INPUT=tmp_path / "a.csv")["OUTPUT"].crs().isValid()


def test_a_prj_that_is_not_understood_is_told(tmp_path):
    (tmp_path / "a.prj").write_text("ask the surveyor")
    assert "'a.prj' is not understood" in table_of(tmp_path, joined(",", "X Y TMI"))[3][0]


@pytest.mark.parametrize("ending", ["txt", "xyz", "csv"])
def test_stations_on_a_lattice_with_named_coordinates(tmp_path, ending):
    north, east = np.indices((24, 20)).reshape(2, -1)
    values = 40 * np.sin(east / 4) * np.cos(north / 5)
    rows = [[f"{500_000 + 10 * a}", f"{9_600_000 + 10 * b}", f"{c:.2f}"] for a, b, c in zip(east, north, values)]
    path = tmp_path / f"a.{ending}"
    path.write_text("\n".join(joined("," if ending == "csv" else " ", "peg row MAG", rows)))
    found = read(run("gridpoints", INPUT=path, INPUT_CRS=UTM, X_FIELD="peg", Y_FIELD="2", CELL_SIZE=10)["OUTPUT"])
    assert np.corrcoef(found[::-1].ravel(), values)[0, 1] > 0.95


def test_a_formula_stays_text_in_a_csv(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "plain"]
    (tmp_path / "a.txt").write_text("\n".join(joined(";", "X Y TMI =B2", after=lambda n: [texts[n % 5]])))
    run("importlines", INPUT=tmp_path / "a.txt", CRS=UTM, OUTPUT=tmp_path / "b.csv")
    written = [line.rpartition(",")[2].strip('"') for line in (tmp_path / "b.csv").read_text("utf-8").splitlines()]
    assert written[:6] == ["'=B2", "'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "plain"]
    layer = QgsVectorLayer(run("importlines", INPUT=tmp_path / "a.txt", CRS=UTM, OUTPUT=tmp_path / "b.gpkg")["OUTPUT"])
    assert next(layer.getFeatures())["=B2"] == "=1+1"


def test_swapped_degrees_are_named(tmp_path):
    rows = [[f"{y:.6f}", f"{x + 190:.6f}", "5"] for x, y in zip(LONGITUDE, LATITUDE)]
    (tmp_path / "a.csv").write_text("\n".join(joined(",", "lon lat TMI", rows)))
    refused("swapped", "importlines", INPUT=tmp_path / "a.csv")

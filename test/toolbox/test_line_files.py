"""Text files of readings, as contractors deliver them and as people save them."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.toolbox import UTM, Log, run

from eqlayer import gridio
from eqlayer.core import Findings, InputError
from eqlayer.gridio.tables.coordinates import choose_coordinates

NAMES = ["Line", "Easting", "Northing", "Altitude", "TMI"]
STEP = np.arange(60)
TABLE = np.column_stack(
    [
        10 + STEP // 20,
        500_000.25 + 200 * (STEP // 20),
        9_600_000.5 + 50 * (STEP % 20),
        300.5 + STEP,
        90.125 * STEP - 1500,
    ]
)
TABLE[:, 1] += STEP % 3
DEGREES = np.column_stack([-51 + (TABLE[:, 1] - 5e5) / 111_100, -3.6189 + (TABLE[:, 2] - 9.6e6) / 110_560])


def text_of(separator=",", spell="{:.3f}".format, names=NAMES, table=TABLE):
    rows = [separator.join(map(spell, row)) for row in table]
    return "\n".join([separator.join(names), *rows] if names else rows) + "\n"


def comma(value):
    return f"{value:.3f}".replace(".", ",")


def continental(value):
    return f"{value:,.3f}".translate(str.maketrans(",.", ".,"))


def mixed_ends(text):
    return "".join(line + ("\r", "\n", "\r\n")[index % 3] for index, line in enumerate(text.splitlines()))


def read(path, content, **more):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    findings = Findings()
    return gridio.LineFile(str(path)).read(gridio.Request(**more), findings), findings


def coordinates(table, x="", y="", in_degrees=None):
    pair = choose_coordinates(table, x, y, in_degrees, Findings())
    return pair.x, pair.y, pair.in_degrees


CSV = text_of()
FORMS = {
    "plain": CSV,
    "tabs": text_of("\t"),
    "bars": text_of("|"),
    "blanks": text_of(" "),
    "padded commas": text_of(" , "),
    "aligned": text_of("", "{:14.3f}".format, [f"{name:>14}" for name in NAMES]),
    "semicolons": text_of(";", comma),
    "blanks and decimal commas": text_of("  ", comma),
    "quoted decimal commas": text_of(",", lambda value: f'"{comma(value)}"'),
    "thousands": text_of(",", '"{:,.3f}"'.format, [f'"{name}"' for name in NAMES]),
    "continental thousands": text_of(";", continental),
    "spaced thousands": text_of(";", lambda value: continental(value).replace(".", "\u00a0")),
    "exponents": text_of(" ", lambda value: f"{value:.12E}".replace("E", "D")),
    "negatives in brackets": text_of(",", lambda value: f"({-value})" if value < 0 else str(value)),
    "stray bytes": CSV.replace("\n", "\0\n"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "Windows": CSV.replace("\n", "\r\n") + "\x1a",
    "old Mac": CSV.replace("\n", "\r"),
    "mixed ends": mixed_ends(CSV),
    "empty rows": CSV.replace("\n", "\n\n,,,,\n"),
    "commented header": "# Flown in 2004\n# " + CSV,
    "titles": "sep=,\nBlock 7,2004,,,\n,,,,\n" + CSV,
    "units": CSV.replace("TMI\n", "TMI\n,m,m,m,nT\n"),
    **{code: ("Área 7\n" + CSV).encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{packer.__name__: packer.compress(CSV.encode()) for packer in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form):
    table, findings = read(
        tmp_path / {"gzip": "a.gz", "bz2": "a.txt.bz2", "lzma": "a.xz"}.get(form, "a.txt"), FORMS[form]
    )
    assert list(table) == NAMES and not findings.warnings
    np.testing.assert_allclose(np.column_stack(list(table.values())), TABLE, rtol=1e-11)
    assert coordinates(table) == ("Easting", "Northing", False)


@pytest.mark.parametrize("extra", ["Total,30000000,576000000,19800,69500", "End of file", ",".join(NAMES)])
def test_totals_and_repeated_headers_are_left_out_and_told(tmp_path, extra):
    table, findings = read(tmp_path / "a.csv", CSV + extra)
    assert table.length == 60 and "from line 62 on" in findings.warnings[0]


def test_a_first_row_with_a_word_in_it_is_no_title(tmp_path):
    table, findings = read(tmp_path / "a.csv", CSV.replace(",300.500", ",#VALUE!"))
    assert table.length == 60 and "'#VALUE!'" in findings.warnings[0]


def test_a_gap_in_aligned_text_stays_in_its_column(tmp_path):
    table, _ = read(tmp_path / "a.txt", FORMS["aligned"].replace("305.500", " " * 7))
    assert np.isnan(table["Altitude"][5]) and table["TMI"][5] == TABLE[5, 4]


def test_commas_are_decided_for_a_whole_column(tmp_path):
    rows = [f"{x:.0f};{y:.0f};{1000 + 7 * index:,}" for index, (x, y) in enumerate(TABLE[:, 1:3])]
    with pytest.raises(InputError, match=r"'tmi'.*'1,000'.*DECIMAL_MARK"):
        read(tmp_path / "a.csv", "\n".join(["x;y;tmi", *rows]))
    for last, mark, second in (("987", None, 1007), ("9,87", None, 1.007), ("2,000", ".", 1007), ("2,000", ",", 1.007)):
        table, _ = read(tmp_path / "a.csv", "\n".join(["x;y;tmi", *rows, f"1;1;{last}"]), mark=mark)
        assert table["tmi"][1] == second


@pytest.mark.parametrize(("tie", "labels"), [("Tie 900", [10, 11, 900]), ("Tie 10", ["Line 10", "Line 11", "Tie 10"])])
def test_geosoft_markers_dummies_and_comments(tmp_path, tie, labels):
    rows = (
        text_of("  ", names=None, table=TABLE[:, 1:]).replace("-1409.875", "*").replace("302.500", "-9.5").splitlines()
    )
    head = ["/ XYZ EXPORT", "/DUMMY", "/ -9.5", "//Flight 3", "Line 10", "/   X   Y   alt   mag", "/=== === === ==="]
    table, _ = read(tmp_path / "a.XYZ", "\r\n".join([*head, *rows[:20], "LINE  11", *rows[20:40], tie, *rows[40:]]))
    assert list(table) == ["X", "Y", "alt", "mag", "line"]
    assert table["line"].tolist() == np.repeat(labels, 20).tolist()
    assert np.isnan([table["mag"][1], table["alt"][2]]).all()


DEFINITIONS = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN001ST=RECD,RT=;JOB:A5;LINE:I3
DEFN 2 ST=RECD,RT=;EAST_MGA:f9.2:UNIT=m,NULL=-9999.00
DEFN 3 ST=RECD,RT=;NORTH_MGA:F10.2:UNIT=m
DEFN 4 ST=RECD,RT=;MAG:2F9.3:NULL=-1500.000,NAME=two sensors
DEFN 5 ST=RECD,RT=;END DEFN
"""


@pytest.mark.parametrize("given", ["set.DAT", "set.dfn", "set.zip"])
def test_aseg_gdf2_with_fields_that_touch(tmp_path, given):
    records = "COMM flown in 2004\n" + "".join(
        f"A 17 {n:3.0f}{x:9.2f}{y:10.2f}{v:9.3f}{z:9.3f}\n" for n, x, y, z, v in TABLE
    )
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        for name, text in (("set.dfn", DEFINITIONS), ("set.DAT", records)):
            (tmp_path / name).write_text(text)
            archive.writestr(f"survey/{name}", text)
    table = gridio.LineFile(str(tmp_path / given)).read(gridio.Request(), Findings())
    assert list(table) == ["JOB", "LINE", "EAST_MGA", "NORTH_MGA", "MAG_1", "MAG_2"]
    np.testing.assert_array_equal(table["MAG_1"], [np.nan, *TABLE[1:, 4]])
    np.testing.assert_array_equal(table["NORTH_MGA"], TABLE[:, 2])
    assert table["JOB"][0] == "A 17" and coordinates(table) == ("EAST_MGA", "NORTH_MGA", False)


@pytest.mark.parametrize(
    "names", [("X", "Y"), ("UTM_E", "UTM_N"), ("utmx", "utmy"), ("Easting (m)", "Northing (m)"), ("Leste", "Norte")]
)
def test_coordinates_are_recognized_by_name(tmp_path, names):
    table, _ = read(tmp_path / "a.csv", text_of(names=["Mag_X", *names, "Mag_Y", "TMI"]))
    assert coordinates(table) == (*names, False)


def test_coordinates_are_recognized_by_value_and_follow_the_crs(tmp_path):
    columns = np.column_stack([TABLE[:, [2, 1, 4]], DEGREES[:, ::-1]])
    table, _ = read(tmp_path / "a.xyz", text_of(" ", "{:.6f}".format, None, columns))
    assert coordinates(table) == ("field_5", "field_4", True)
    assert coordinates(table, in_degrees=False) == ("field_2", "field_1", False)


def test_it_asks_which_of_two_unnamed_angles_is_the_longitude(tmp_path):
    table, _ = read(tmp_path / "a.txt", text_of(" ", "{:.6f}".format, None, np.column_stack([DEGREES, TABLE[:, 4]])))
    with pytest.raises(InputError, match=r"either may be the longitude.*X_FIELD"):
        coordinates(table)
    assert coordinates(table, "1", "Field_2") == ("field_1", "field_2", True)
    with pytest.raises(InputError, match="CRS is projected"):
        coordinates(table, "1", "2", in_degrees=False)


@pytest.mark.parametrize("ending", [".gpkg", ".geojson", None])
def test_the_layer_has_every_column_under_its_own_name(tmp_path, ending):
    source, log = tmp_path / "block 7.csv", Log()
    rows = CSV.replace("Line", "fid").replace("-1409.875", "").replace("9600100.500", "*", 1).splitlines()
    source.write_text("\n".join(f"{row},{'crew' if row[0] == 'f' else 'São José'}" for row in rows), encoding="utf-8")
    found = run("importlines", log, INPUT=source, CRS=UTM, **({"OUTPUT": tmp_path / f"a{ending}"} if ending else {}))
    layer = QgsVectorLayer(found["OUTPUT"]) if ending else found["OUTPUT"]
    first, second, *rest = layer.getFeatures()
    assert layer.fields().names()[-6:] == ["fid", *NAMES[1:], "crew"] and layer.crs().authid() == UTM
    assert first.attributes()[-6:] == [*TABLE[0], "São José"] and list(first.geometry().asPoint()) == list(
        TABLE[0, 1:3]
    )
    assert not second["TMI"] and len(rest) == 57 and found["POINTS"] == 59 and log.warned("1 rows have no coordinates")


@pytest.mark.parametrize(
    ("content", "more", "words"),
    [
        (b"", {}, "no rows of numbers"),
        (b"just,words\nand,more\n", {}, "no rows of numbers"),
        (np.random.default_rng(0).bytes(1024), {}, "not a text file"),
        (gzip.compress(CSV.encode())[:-30], {}, "cut short"),
        (CSV.encode(), {"CRS": "EPSG:4326"}, "projected CRS"),
        (CSV.encode(), {"X_FIELD": "east", "Y_FIELD": "Northing"}, "no column of numbers 'east'"),
        (text_of(names=list("abcdf"), table=TABLE % 90).encode(), {}, "Give X_FIELD and Y_FIELD"),
    ],
    ids=range(7),
)
def test_refusals_leave_an_earlier_output(tmp_path, content, more, words):
    source = tmp_path / ("a.csv.gz" if words == "cut short" else "a.csv")
    source.write_bytes(content)
    (tmp_path / "a.gpkg").write_bytes(b"earlier")
    with pytest.raises(QgsProcessingException, match=words):
        run("importlines", INPUT=source, OUTPUT=tmp_path / "a.gpkg", **more)
    assert (tmp_path / "a.gpkg").read_bytes() == b"earlier" and len(list(tmp_path.iterdir())) == 2


def test_cancelling_while_writing_leaves_nothing(tmp_path):
    (tmp_path / "a.csv").write_text(text_of(table=np.tile(TABLE, (200, 1))))
    log = Log()
    log.progressChanged.connect(lambda percent: percent > 50 and log.cancel())
    assert not run("importlines", log, INPUT=tmp_path / "a.csv", CRS=UTM, OUTPUT=tmp_path / "a.gpkg")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_the_input_is_never_overwritten(tmp_path):
    (tmp_path / "a.csv").write_text(CSV)
    with pytest.raises(QgsProcessingException, match="overwrite the input"):
        run("importlines", INPUT=tmp_path / "a.csv", OUTPUT=tmp_path / "a.csv")

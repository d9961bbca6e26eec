"""ASEG-GDF2 by its standard, and as contractors depart from it."""

import numpy as np
import pytest
from support.toolbox import Log, run

from eqlayer import gridio
from eqlayer.core import Findings, InputError

STEP = np.arange(40)
TABLE = np.column_stack([10 + STEP // 20, 400_000.25 + 200 * (STEP // 20), 7_000_000.5 + 9 * STEP, 55_000.125 + STEP])
FIELDS = ["LINE:I4", "EASTING:F10.2:UNIT=m", "NORTHING:F10.2", "MAG:F10.3:NULL=-9999.000:UNIT:nT"]
# The easting and the northing touch.
RECORDS = [f"{line:4.0f}{x:10.2f}{y:10.2f}{mag:10.3f}" for line, x, y, mag in TABLE]
PROJECTION = [
    "RT:A4",
    "COORDSYS:A40",
    "DATUM:A40",
    "MAJ_AXIS:D12.1",
    "INVFLATT:D14.9",
    "PRIMEMER:F10.1",
    "PROJMETH:A30",
]
PROJ = (
    f"PROJ{'Grid of the mine':40}{'GDA94':40}{6378137:12.1f}{298.257222101:14.9f}{0:10.1f}{'Transverse Mercator':30}"
    + "".join(f"{number:14.4f}" for number in (0, 141, 0.9996, 5e5, 1e7, 0, 0))
)


def defined(fields, kind=""):
    return [f"DEFN {number} ST=RECD,RT={kind};{field}" for number, field in enumerate([*fields, "END DEFN"], 1)]


def separated(separator, *more):
    return [separator.join([f"{row[0]:.0f}", *map(str, row[1:]), *more]) for row in TABLE]


def saved(folder, definitions, records):
    (folder / "a.dfn").write_text("\n".join(["DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76", *definitions]))
    (folder / "a.dat").write_text("\n".join(records))
    return str(folder / "a.dat")


TYPED = ["RT:A4", *FIELDS]
FORMS = {
    "plain": (defined(FIELDS), RECORDS),
    "projection defined first": (defined(PROJECTION, "PROJ") + defined(FIELDS), [PROJ, "COMM 1 2 3 4", *RECORDS]),
    "projection defined last": (defined(FIELDS) + defined(PROJECTION, "PROJ"), RECORDS),
    "projection left open": (["DEFN ST=RECD,RT=PROJ; RT: A4", *defined(FIELDS)], RECORDS),
    "typed": (defined(TYPED, "DATA"), [f"DATA{record}" for record in RECORDS]),
    "type omitted": (defined(TYPED, "DATA"), RECORDS),
    "type blank": (defined(TYPED), [f"    {record}" for record in RECORDS]),
    "type not declared": (defined(FIELDS, "DATA"), [f"DATA{record}" for record in RECORDS]),
    "type named once": ([defined(TYPED, "DATA")[0] + ";" + FIELDS[0], *defined(FIELDS[1:])], separated("\t")),
    "type and tabs": (defined(TYPED, "DATA"), [f"DATA\t{record}" for record in separated("\t")]),
    "commas": (defined(FIELDS), separated(",")),
    "wrong widths": (defined(FIELDS), separated("   ", "*")),
    "a gap": (defined([FIELDS[0], "SKIP:2X", *FIELDS[1:]]), [f"{one[:4]}ab{one[4:]}" for one in RECORDS]),
    "a last text with blanks": (defined([*FIELDS, "CREW:A9"]), separated(" ", "the second crew")),
    "an empty last text": (defined([*FIELDS, "CREW:A9"]), RECORDS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form):
    findings = Findings()
    table = gridio.LineFile(saved(tmp_path, *FORMS[form])).read(gridio.Request(), findings)
    assert list(table)[:4] == ["LINE", "EASTING", "NORTHING", "MAG"] and not findings.warnings
    np.testing.assert_array_equal(np.column_stack(list(table.values())[:4]), TABLE)
    assert table.units["MAG"] == "nT"


def test_records_of_another_type_and_cut_ones_are_counted(tmp_path):
    base = ["RT:A4", *(f"BASE{number}:F9.1" for number in range(9))]
    records = ["BASE  55000.0", *(f"DATA{record}" for record in RECORDS), "BASE  55001.0", f"DATA{RECORDS[0][:-5]}"]
    findings = Findings()
    table = gridio.LineFile(saved(tmp_path, defined(base, "BASE") + defined(TYPED, "DATA"), records)).read(
        gridio.Request(), findings
    )
    np.testing.assert_array_equal(table["MAG"], TABLE[:, 3])
    assert [warning[:36] for warning in findings.warnings] == [
        "2 of the file's lines, from line 1 o",
        "1 of the file's lines, from line 43 ",
    ]


@pytest.mark.parametrize("records", [RECORDS, separated(" "), separated("\t")])
@pytest.mark.parametrize("fields", [FIELDS[1:], ["FID:F7.1", *FIELDS], ["LINE:Q4", *FIELDS[1:]]])
def test_a_definition_that_does_not_match_is_refused(tmp_path, fields, records):
    with pytest.raises(InputError, match=r"'a\.dfn'"):
        gridio.LineFile(saved(tmp_path, defined(fields), records)).read(gridio.Request(), Findings())


def test_a_field_that_no_row_reaches_is_told(tmp_path):
    findings = Findings()
    gridio.LineFile(saved(tmp_path, defined([*FIELDS[:3], "ALT:F10.3", FIELDS[3]]), RECORDS)).read(
        gridio.Request(), findings
    )
    assert "No row reaches" in findings.warnings[0]


def test_the_crs_of_the_proj_record_picks_the_metres(tmp_path):
    """EAST and NORTH are degrees here, as in one of the standard's own examples."""
    fields = [*FIELDS, "NORTH:F9.3:UNIT=dega", "EAST:F9.3:UNIT=dega"]
    records, log = [PROJ, *(f"{record}  -27.120  139.990" for record in RECORDS)], Log()
    layer = run("importlines", log, INPUT=saved(tmp_path, defined(fields), records))["OUTPUT"]
    assert layer.crs().authid() == "EPSG:28354" and not log.warnings
    assert next(layer.getFeatures()).geometry().asPoint().x() == TABLE[0, 1]

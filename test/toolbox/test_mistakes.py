"""What was typed or chosen, against the place and the table. Each mistake is told, and the right choice is not."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.disk import refused
from support.geology import flight_lines
from support.toolbox import UTM, Log, read, run, write

from eqlayer import gridio
from eqlayer.core import Direction, Prism, prism_anomaly
from eqlayer.core.survey import columns

# North-west Queensland, where the IGRF has had inclinations near -50° and declinations near 5°.
QUEENSLAND = (400_000, 100, 0, 7_750_000, 0, -100), "EPSG:28354"


def told(entry, **parameters):
    log = Log()
    try:
        run(entry, log, **parameters)
    except QgsProcessingException as refusal:
        return [str(refusal)]
    return log.warnings


@pytest.mark.parametrize(
    ("angles", "words"),
    [
        ((-50, 5), None),
        ((-52, 2), None),
        ((90, 0), None),
        ((50, 5), "inclination has the wrong sign"),
        ((-50, -7), "declination has the wrong sign"),
        ((5, -50), "exchanged"),
        ((-30, 5), "of -30°"),
    ],
)
def test_angles_that_the_igrf_has_never_had_there(sample, tmp_path, angles, words):
    path = write(tmp_path / "a.tif", sample.values, *QUEENSLAND)
    warnings = told("reducetopole", INPUT=path, INCLINATION=angles[0], DECLINATION=angles[1])
    assert ("IGRF" in " ".join(warnings)) == bool(words)
    assert not words or (words in warnings[0] and "from 1900 to 2030 it has an inclination of -5" in warnings[0])


def test_a_date_narrows_the_range(sample):
    assert "in 2020" in told("reducetopole", INPUT=sample.path, DATE="2020", METHOD=4, **sample.angles)[0]


def test_the_angles_show_a_zone_of_the_wrong_hemisphere(sample, tmp_path):
    path = write(tmp_path / "a.tif", sample.values, QUEENSLAND[0], "EPSG:32654")
    assert "UTM zone of the other" in told("reducetopole", INPUT=path, INCLINATION=-50, DECLINATION=5, METHOD=4)[0]


@pytest.mark.parametrize(
    ("x", "y", "step", "crs", "words"),
    [
        (400_000, 7_750_000, 100, "EPSG:28354", None),
        (950_000, 10_200_000, 100, UTM, None),
        (-47, -15, 0.001, "EPSG:4674", None),
        (179.99, -40, 0.001, "EPSG:4167", None),
        (7_750_000, 400_000, 100, "EPSG:28354", "swapped"),
        (400_000, 900_000, 100, "EPSG:32731", "hemisphere"),
        (400_000, 9_600_000, 100, "EPSG:32622", "hemisphere"),
        (139.5, 20.5, 0.001, "EPSG:4283", "latitude has the wrong sign"),
        (47, -15, 0.001, "EPSG:4674", "longitude has the wrong sign"),
        (-20.5, 139.5, 0.001, "EPSG:4326", "swapped"),
        (139.5, -20.5, 0.001, "EPSG:28354", "look like degrees"),
        (3, 9, 0.001, "EPSG:32631", "look like degrees"),
        (3, 9, 0.001, "EPSG:3857", "look like degrees"),
        (400_000, 7_750_000, 100, "EPSG:4326", "metres, labelled as degrees"),
        (400, 7750, 0.1, "EPSG:28354", "kilometres"),
    ],
)
def test_coordinates_outside_their_crs(sample, tmp_path, x, y, step, crs, words):
    path = write(tmp_path / "a.tif", sample.values, (x, step, 0, y, 0, -step), crs)
    along = np.arange(400)
    for warnings in (
        told("derivative", INPUT=path, METHOD=4),
        gridio.check_points(x + step * (along // 20), y + step * (along % 20), crs),
    ):
        assert words in warnings[0] if words else not warnings


LINES = flight_lines(spacing=200, size=2400, sampling=50)
EAST, NORTH = LINES[:, 0] + 500_000, LINES[:, 1] + 9_600_000
GROUND = 300 + 120 * np.exp(-(LINES[:, 0] ** 2 + LINES[:, 1] ** 2) / 700**2)
RADAR = 80 + np.sin(np.arange(len(LINES)) / 9)
TMI = prism_anomaly([Prism(0, 0, 500, 500, 100, 600, 2)], *LINES.T[:2], GROUND + RADAR - 300, field=Direction(10, -15))


def survey(tmp_path, as_layer=False, **more):
    named = {"x": EAST, "y": NORTH, "tmi": TMI, **more}
    np.savetxt(
        tmp_path / "a.csv", np.column_stack(list(named.values())), "%.6f", ",", header=",".join(named), comments=""
    )
    layer = QgsVectorLayer(f"file://{tmp_path}/a.csv?type=csv&xField=x&yField=y&crs={UTM}", "a", "delimitedtext")
    return {"INPUT": layer if as_layer else tmp_path / "a.csv", "INPUT_CRS": UTM, "INCLINATION": 10, "DECLINATION": -15}


@pytest.mark.parametrize("as_layer", [False, True])
@pytest.mark.parametrize(
    ("heights", "chosen", "words"),
    [
        ({"gps_alt": GROUND + RADAR, "radar": RADAR, "dem": GROUND}, "gps_alt", None),
        ({"gps_alt": RADAR}, "", None),
        ({"gps_alt": GROUND + RADAR, "dem": GROUND}, "", None),
        ({"Elevation": GROUND + RADAR, "RALT": RADAR}, "RALT", "Give 'Elevation'"),
        ({"z": GROUND + RADAR, "alt": RADAR}, "alt", "may be a radar altitude"),
        ({"radalt": RADAR}, "radalt", "above the ground"),
        ({"gpsz": 500 + RADAR, "dtm": GROUND}, "dtm", "elevation of the ground"),
        ({"gps_z": GROUND + RADAR, "baro_alt": (GROUND + RADAR) / 0.3048}, "baro_alt", "as feet would be"),
    ],
)
def test_mistakes_with_heights(tmp_path, as_layer, heights, chosen, words):
    warnings = told("reducepoints", **survey(tmp_path, as_layer, **heights), HEIGHT_FIELD=chosen)
    assert words in warnings[0] if words else not any("HEIGHT_FIELD" in warning for warning in warnings)


def test_heights_that_are_named_as_feet_are_converted(tmp_path):
    given, log = survey(tmp_path, alt_m=GROUND + RADAR, alt_ft=(GROUND + RADAR) / 0.3048), Log()
    in_metres, in_feet = (
        read(run("reducepoints", log, **given, HEIGHT_FIELD=f"alt_{unit}")["OUTPUT"]) for unit in ("m", "ft")
    )
    np.testing.assert_allclose(in_feet, in_metres, atol=0.01 * np.nanstd(in_metres))
    assert log.warned("in feet")


def test_a_tables_own_degrees_show_a_wrong_zone(tmp_path):
    given = survey(tmp_path, lon=-51 + LINES[:, 0] / 111e3, lat=-3.62 + LINES[:, 1] / 111e3)
    assert not told("importlines", INPUT=given["INPUT"], CRS=UTM)
    assert "zone and hemisphere" in told("importlines", INPUT=given["INPUT"], CRS="EPSG:32723")[0]


def test_the_value_column_is_used_only_where_it_is_evident(tmp_path):
    assert "'tmi'" in told("reducepoints", **survey(tmp_path, mag_raw=-TMI))[0]
    refused("VALUE_FIELD is missing.*tmi, mag2", "reducepoints", **survey(tmp_path, mag2=-TMI))


@pytest.mark.parametrize(
    ("names", "value", "height", "line"),
    [
        ("LINE FID X Y RAD_ALT GPS_HT DEM MAGUNCMP MAGCOMP DIURNAL IGRF MAG_LEV", "MAG_LEV", "GPS_HT", "LINE"),
        ("X Y GPSALT MAGRAW MAGIGRF IGRF lon lat", "MAGIGRF", "GPSALT", None),
        (
            "line_no longitude latitude height_orthometric_m total_field_anomaly_nt",
            "total_field_anomaly_nt",
            "height_orthometric_m",
            "line_no",
        ),
        ("Linha Leste Norte Altura Altitude Campo_total igrf_nT", "Campo_total", "Altitude", "Linha"),
        ("time easting northing MagX MagY MagZ base_mag Mag", "Mag", None, None),
        ("station x y counts", "counts", None, None),
    ],
)
def test_columns_by_their_names(names, value, height, line):
    names = names.split()
    assert columns.likely_values(names, magnetic=True) == [value]
    assert (columns.elevations(names)[:1], columns.line_columns(names)) == (
        [height] * bool(height),
        [line] * bool(line),
    )


def test_the_log_gives_units(sample):
    log = Log()
    run("reducetopole", log, INPUT=sample.path, **sample.angles)
    assert all(any(line.startswith(name) and " nT (" in line for line in log.lines) for name in ("Noise", "Misfit"))

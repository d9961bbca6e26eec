import itertools
import math
import struct
import zlib

import numpy as np
import pytest
from osgeo import gdal
from support import ROOT
from support.toolbox import Log, read, run

from eqlayer.core import InputError
from eqlayer.gridio.formats.geosoft import GeosoftGrid

# Rows from the south.
VALUES = np.add.outer(7.0 * np.arange(9), np.arange(6))
VALUES[2, 3] = np.nan
TYPES = {
    "u1": (0, 255),
    "u2": (0, 65535),
    "u4": (0, 2**32 - 1),
    "i1": (1, -127),
    "i2": (1, -32767),
    "i4": (1, 1 - 2**31),
    "f4": (2, -1e32),
    "f8": (2, -1e32),
}
ELLIPSOID = 'radius="6378137" eccentricity="0.0818191908426215"'
UTM_PARAMETERS = (
    '<geo:parameters scale="0.9996" false_east="500000" false_north="10000000" lat_origin="0" lon_origin="-51"/>'
)


def encode(kind="f4", order=1, compressed=False, rotation=0.0):
    sign, dummy = TYPES[kind]
    stored = np.where(np.isnan(VALUES), dummy, (VALUES + 1) * 2).astype(f"<{kind}")
    vectors, steps = (stored, (50, 100)) if order == 1 else (stored.T, (100, 50))
    size = stored.itemsize + 1024 * compressed
    header = struct.pack(
        "<5i7d", size, sign, *vectors.shape[::-1], order, *steps, 500e3, 9600e3, rotation, -1, 2
    ).ljust(512, b"\0")
    if not compressed:
        return header + vectors.tobytes()
    blocks = [bytes(16) + zlib.compress(vectors[first : first + 4].tobytes()) for first in range(0, len(vectors), 4)]
    sizes, count = list(map(len, blocks)), len(blocks)
    offsets = itertools.accumulate([528 + 12 * count, *sizes[:-1]])
    return header + struct.pack(f"<4i{count}q{count}i", -119023417, 2, count, 4, *offsets, *sizes) + b"".join(blocks)


def imported(folder, content, sidecar=None, log=None, **more):
    (folder / "Grade Sul.GRD").write_bytes(content)
    if sidecar:
        (folder / "Grade Sul.GRD.xml").write_text(f"<geo:dataset>{sidecar}</geo:dataset>")
    return run("importgeosoft", log, INPUT=folder / "Grade Sul.GRD", **more)["OUTPUT"]


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(("order", "compressed"), [(1, False), (-1, False), (1, True), (-1, True)])
def test_every_type_and_layout(tmp_path, kind, order, compressed):
    output = imported(tmp_path, encode(kind, order, compressed))
    np.testing.assert_array_equal(read(output), VALUES[::-1])
    assert gdal.Open(output).GetGeoTransform() == (499_975, 50, 0, 9_600_850, 0, -100)


def test_rotation_is_anticlockwise_about_the_first_node(tmp_path):
    transform = gdal.Open(imported(tmp_path, encode(rotation=30))).GetGeoTransform()
    assert gdal.ApplyGeoTransform(transform, 0.5, 8.5) == pytest.approx([500e3, 9600e3], abs=1e-6)
    assert gdal.ApplyGeoTransform(transform, 2.5, 8.5) == pytest.approx(
        [500e3 + 50 * math.sqrt(3), 9600e3 + 50], abs=1e-6
    )


@pytest.mark.parametrize(
    "sidecar",
    [
        '<geo:projection type="TRANSVERSE_MERCATOR" wellknown_epsg="32722"/>',
        '<projection name="WGS 84 / UTM zone 22S"><units name="m" unit_scale="1"/></projection>',
        f'<geo:projection type="TRANSVERSE_MERCATOR" name="*mine" {ELLIPSOID}>{UTM_PARAMETERS}</geo:projection>',
    ],
)
def test_the_crs_comes_from_the_sidecar(tmp_path, sidecar):
    reference = gdal.Open(imported(tmp_path, encode(), sidecar)).GetSpatialRef()
    assert reference.GetUTMZone() == -22 and reference.GetSemiMajor() == 6378137


@pytest.mark.parametrize("sidecar", [None, '<projection type="UNKNOWN"/>', "<![ broken <projection"])
def test_without_a_usable_sidecar_it_warns_and_takes_a_given_crs(tmp_path, sidecar):
    log = Log()
    assert not gdal.Open(imported(tmp_path, encode(), sidecar, log)).GetProjection() and log.warned("no CRS")
    assert (
        gdal.Open(imported(tmp_path, encode(), sidecar, CRS="EPSG:31982")).GetSpatialRef().GetAuthorityCode(None)
        == "31982"
    )


def test_other_algorithms_read_it_directly(tmp_path):
    converted = imported(tmp_path, encode(compressed=True), '<projection wellknown_epsg="32722"/>')
    direct, expected = (
        run("derivative", INPUT=path, METHOD=4)["OUTPUT"] for path in (tmp_path / "Grade Sul.GRD", converted)
    )
    np.testing.assert_array_equal(read(direct), read(expected))
    assert gdal.Open(direct).GetSpatialRef().GetAuthorityCode(None) == "32722"


@pytest.mark.parametrize("compressed", [False, True])
def test_a_damaged_file_is_read_whole_or_refused(tmp_path, compressed):
    random, clean, path = np.random.default_rng(0), encode("i2", compressed=compressed), tmp_path / "a.grd"

    def cells_read(content):
        path.write_bytes(content)
        grid = GeosoftGrid(str(path))
        return sum(values.size for _, values in grid.blocks()), math.prod(grid.frame().shape)

    for length in range(0, len(clean), 7):
        with pytest.raises(InputError, match="truncated"):
            cells_read(clean[:length])
    refusals = 0
    for _ in range(1500):
        damaged, at = bytearray(clean), random.choice([*range(0, 76, 4), *range(512, len(clean) - 4)])
        damaged[at : at + 4] = struct.pack(
            "<i", random.choice([0, -1, 2**31 - 1, 70_000, random.integers(-(2**31), 2**31)])
        )
        try:
            done, expected = cells_read(damaged)
            assert done == expected
        except InputError:
            refusals += 1
    assert refusals > 50


SAMPLES = ROOT.parent / "shared" / "data" / "harmonica-geosoft"


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs Harmonica's sample grids")
@pytest.mark.parametrize("name", ["byte", "short", "long", "float", "double", "compress", "order", "rotate"])
def test_grids_written_by_oasis_montaj(name):
    expected = read(SAMPLES / "om_expected.nc")
    tolerance = {"byte": 0.21, "short": 1e-3}.get(name, 1e-4)  # one step of the stored integers
    np.testing.assert_allclose(
        read(run("importgeosoft", INPUT=SAMPLES / f"om_{name}.grd")["OUTPUT"]), expected, atol=tolerance
    )

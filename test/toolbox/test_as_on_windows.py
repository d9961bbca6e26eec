"""What Windows does differently, imitated on Linux."""

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from support.disk import contents, line_file, refused
from support.toolbox import UTM, Log, read, result, run, write

pytestmark = pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs Linux's list of open files")


@pytest.fixture
def open_files_cannot_move(monkeypatch):
    """Neither a file that this process has open, nor a folder that holds one."""

    def guarded(move):
        def unless_open(source, target):
            for descriptor in Path("/proc/self/fd").iterdir():
                with suppress(FileNotFoundError):
                    file = Path(os.readlink(descriptor))
                    if {Path(source), Path(target)} & {file, *file.parents}:
                        raise PermissionError(errno.EACCES, "The file is being used by another process", str(source))
            move(source, target)

        return unless_open

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    yield
    QgsProject.instance().clear()


@pytest.mark.usefixtures("open_files_cannot_move")
class TestOpenFiles:
    @pytest.mark.parametrize("ending", ["tif", "ers", "grd", "nc", "gpkg"])
    def test_our_own_are_closed_in_time(self, sample, tmp_path, ending):
        for _ in range(2):
            run("edgemap", INPUT=sample.path, OUTPUT=tmp_path / f"a.{ending}", REPORT=tmp_path / "a.html")
            run("outlines", INPUT=sample.path, OUTPUT=tmp_path / "b.shp")
        assert np.isfinite(read(tmp_path / f"a.{ending}")).any()

    @pytest.mark.parametrize(
        ("algorithm", "name", "kind"), [("edgemap", "a.tif", QgsRasterLayer), ("outlines", "a.shp", QgsVectorLayer)]
    )
    def test_a_loaded_output_is_refused_before_the_work(self, sample, tmp_path, algorithm, name, kind):
        output, log = run(algorithm, INPUT=sample.path, OUTPUT=tmp_path / name)["OUTPUT"], Log()
        QgsProject.instance().addMapLayer(kind(output))
        before = contents(tmp_path)
        refused("in use.*Remove it from QGIS", algorithm, log, INPUT=sample.path, OUTPUT=output)
        assert log.progress() == 0 and contents(tmp_path) == before

    def test_a_loaded_geopackage_takes_the_new_layer(self, tmp_path):
        given = {"INPUT": line_file(tmp_path / "a.txt", 60), "CRS": UTM, "OUTPUT": tmp_path / "a.gpkg"}
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(run("importlines", **given)["OUTPUT"]))
        line_file(tmp_path / "a.txt", 90)
        run("importlines", **given)
        assert layer.featureCount() == 90

    def test_no_file_is_replaced_if_one_is_opened_during_the_work(self, sample, tmp_path):
        outputs = {"OUTPUT": write(tmp_path / "pole.tif", np.eye(5)), "REPORT": tmp_path / "report.html"}
        outputs["REPORT"].write_text("earlier")
        before, log, held = contents(tmp_path), Log(), []
        log.progressChanged.connect(lambda _: held or held.append(outputs["REPORT"].open()))
        refused("report.html' is in use", log=log, INPUT=sample.path, **sample.angles, **outputs)
        held[0].close()
        assert contents(tmp_path) == before


def test_a_folder_that_denies_writing_is_refused_at_the_first_try(sample, tmp_path, monkeypatch):
    """There, os.access says that it may be written to."""
    tries, mkdir = [], os.mkdir

    def denied(path, *arguments):
        if Path(path).parent == tmp_path:
            tries.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        mkdir(path, *arguments)

    monkeypatch.setattr(os, "mkdir", denied)
    refused("cannot be written to.*denied", "edgemap", INPUT=sample.path, OUTPUT=tmp_path / "a.tif")
    assert len(tries) == 1


def test_outputs_are_not_made_in_a_private_folder(sample, tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    (tmp_path / "usual").mkdir()
    log, modes = Log(), set()
    log.progressChanged.connect(lambda _: modes.update(path.stat().st_mode for path in tmp_path.glob(".eqlayer*")))
    run("edgemap", log, INPUT=sample.path, OUTPUT=tmp_path / "a.tif")
    assert modes == {(tmp_path / "usual").stat().st_mode} and stat.S_IMODE(modes.pop()) != 0o700


def test_a_network_drive_that_gives_every_file_one_number(sample, tmp_path, monkeypatch):
    source, output = write(tmp_path / "a.tif", sample.values), write(tmp_path / "b.tif", sample.values)
    os.utime(output, ns=(0, source.stat().st_mtime_ns))
    real = os.stat

    def unnumbered(path, **options):
        facts = real(path, **options)
        times = {"st_mtime_ns": facts.st_mtime_ns, "st_mtime": facts.st_mtime}
        return os.stat_result((facts[0], 0, 0, *facts[3:]), times) if str(path).startswith(str(tmp_path)) else facts

    monkeypatch.setattr(os, "stat", unnumbered)
    assert os.path.samefile(source, output)
    np.testing.assert_array_equal(result("reducetopole", INPUT=source, OUTPUT=output, **sample.angles), sample.reduced)
    refused("overwrite the input", "edgemap", INPUT=source, OUTPUT=source)

"""One visit to desktop QGIS, with the plugin installed from its zip."""

import json
import struct
import subprocess

from scratch_qgis import ScratchQgis
from support import ROOT
from support.disk import line_file
from support.toolbox import write


def test_files_open_warnings_show_and_the_panel_stays_in_order(sample, tmp_path):
    """One test, since QGIS takes long to start."""
    rows, columns = sample.full.shape
    header = struct.pack("<5i7d", 4, 2, columns, rows, 1, 100, 100, 5e5, 96e5, 0, 0, 1).ljust(512, b"\0")
    (tmp_path / "grid.grd").write_bytes(header + sample.full[::-1].astype("<f4").tobytes())
    readings = line_file(tmp_path / "lines.xyz").read_text().replace(",", " ").split("\n")
    (tmp_path / "lines.xyz").write_text("\n".join(["/ X Y TMI", "Line 10", *readings[1:]]))
    (tmp_path / "towns.csv").write_text("name,x,y,people\nAlto,1,2,300\nBaixo,3,5,900\n")
    write(tmp_path / "survey.tif", sample.values)
    profile = tmp_path / "profile"
    environment = {**ScratchQgis(profile).environment, "EQLAYER_FOLDER": str(tmp_path), "QT_QPA_PLATFORM": "xcb"}
    command = [
        "xvfb-run",
        "--auto-servernum",
        "qgis",
        "--nologo",
        "--profiles-path",
        profile,
        "--code",
        ROOT / "test" / "support" / "desktop_walk.py",
    ]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240, check=False)
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]

    seen, pole = json.loads((tmp_path / "seen.json").read_text()), "survey: reduced to the pole (nT)"
    assert not seen["errors"], seen["errors"][0]
    assert seen["other plugin"]
    assert seen["dropped grid"] == ["grid: imported", columns, "singlebandpseudocolor"]
    assert seen["dropped lines"] == 300 and seen["dropped table"]
    assert seen["model"] == ["magnetization:magnetization", "outlines:outlines", "reducetopole:pole"]
    assert "TMI" in seen["picked fields"] and seen["offered"] == ["TMI", "", "line"]
    assert "'Field inclination' and 'Field declination'" in seen["refusal"]
    assert "method 'Whole-grid equivalent layer'" in seen["signs"][0].replace("&#x27;", "'")
    assert seen["listed"] == seen["listed for a merge"] == ["survey", pole]
    assert "cancelled" in seen["cancelled"] and "failed" not in seen["cancelled"]
    assert seen["help"].endswith("help/reducetopole.html") and seen["help exists"]
    assert seen["model layers"] == ["grid: magnetization", "grid: outlines", "grid: pole"]
    assert seen["bar"] and len(seen["signs"]) == 1 and "unstable" in seen["signs"][0]
    assert seen["suites"] == [
        ["survey: standard maps [run 3]", "survey: standard maps [run 2]", pole, "survey"],
        [f"{kind}{pole}{run}" for run in (" [run 3]", " [run 2]", "") for kind in ("Shading of ", "")] + ["survey"],
    ]
    assert seen["added"] == ["added by hand"] * 2
    assert seen["unticked"] == [False, False] and seen["reopened"] == [True, 1]
    assert seen["removed"] == [2, False] and not seen["signs after unloading"]
    assert seen["modules after unloading"] == []

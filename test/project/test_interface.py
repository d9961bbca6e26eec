"""What saved models and scripts rely on, and what a newcomer sees."""

import re

import pytest
from qgis.core import QgsApplication
from support import ROOT, api, limits, reference

from eqlayer import core
from eqlayer.algorithms import edge_map, synthetic
from eqlayer.algorithms.shared.parameters.sets import METHOD_NAMES

# Promises that were broken on purpose, each with its name in the changelog.
CHANGED = {
    r"eqlayer:\w+ REMANENCE enum default=0": "REMANENCE",
    r"core Options\(remanence=False\) at 10": "Options.remanence",
    r"eqlayer:\w+ output STRAY_SHARE_USED outputNumber": "STRAY_SHARE_USED",
    r"eqlayer:magnetizationdirection (output )?LINE_\w+ .*": "magnetizationdirection",
    r"core Body\(evidence=1.0\) at 9": "evidence",
    r"core find_contacts\(for_depths=\w+\)": "for_depths",
    r"core Transformation\(is_sketch=False\) at \d+": "is_sketch",
    r"core (fit_points|level_grid|PointSources)\b.*": "fit_points",
    r"core Residuals\(levels=.*": "Residuals",
}


def test_nothing_public_is_removed_or_changed_without_its_upgrade_step():
    gone = set(reference.SNAPSHOT.read_text(encoding="utf-8").splitlines()) - reference.interface()
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    for pattern, name in CHANGED.items():
        assert f"`{name}`" in changelog and any(re.fullmatch(pattern, line) for line in gone)
    # Its DATE is optional, since a raster may record one. Saved steps that give it still run.
    assert {line for line in gone if not re.fullmatch("|".join(CHANGED), line)} == {"eqlayer:igrf requires DATE HEIGHT"}


def test_the_snapshot_and_the_reference_are_up_to_date():
    assert reference.interface() <= set(reference.SNAPSHOT.read_text(encoding="utf-8").splitlines()), (
        "run make reference"
    )
    assert reference.REFERENCE.read_text(encoding="utf-8") == reference.reference(), "run make reference"
    assert reference.API.read_text(encoding="utf-8") == api.page(), "run make reference"


def test_the_manuals_limits_are_the_codes():
    page = reference.LIMITS.read_text(encoding="utf-8")
    assert page == limits.up_to_date(page), "run make reference"


def test_the_dialogs_lists_are_the_cores():
    assert list(METHOD_NAMES) == [core.METHODS[index].name for index in range(len(core.METHODS))]
    assert list(synthetic.SCENE_NAMES) == list(core.SCENES)
    assert [name.lower() for name in edge_map.KINDS] == [kind.name for kind in core.EDGE_MAPS]


@pytest.mark.parametrize("name", [algorithm.id() for algorithm in reference.algorithms()])
def test_every_entry_has_help_tags_and_an_icon(name):
    algorithm = QgsApplication.processingRegistry().algorithmById(name)
    assert len(algorithm.shortHelpString()) > 100 and "aeromagnetic" in algorithm.tags()
    assert not algorithm.icon().pixmap(16).isNull()
    assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


def test_the_toolbox_begins_with_the_main_job():
    """It sorts groups and entries by their titles, as the reference does."""
    assert [one.name() for one in reference.algorithms()[:3]] == ["reducetopole", "reducepoints", "mapsuite"]


def test_reduction_to_the_pole_shows_only_the_essentials():
    parameters = reference.algorithms()[0].parameterDefinitions()
    shown = [parameter.name() for parameter in parameters if not parameter.flags() & parameter.Flag.FlagAdvanced]
    assert shown == ["INPUT", "DATE", "INCLINATION", "DECLINATION", "REMANENCE", "METHOD", "OUTPUT"]

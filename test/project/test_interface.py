"""What saved models and scripts rely on, and what a newcomer sees."""

import inspect
from typing import Annotated

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingContext
from support import api, limits, reference, toolbox

import eqlayer
from eqlayer import core
from eqlayer.algorithms.algorithm import Algorithm
from eqlayer.api.options import METHODS, AnyField, OfGrid, Wanted, main_map
from eqlayer.api.parameters import Number
from eqlayer.api.tool import TOOLS, Unpack, tool
from eqlayer.api.tools import edge_map, synthetic


def test_the_reference_is_up_to_date():
    assert reference.REFERENCE.read_text(encoding="utf-8") == reference.reference(), "run make reference"
    assert reference.API.read_text(encoding="utf-8") == api.page(), "run make reference"


def test_the_manuals_limits_are_the_codes():
    page = reference.LIMITS.read_text(encoding="utf-8")
    assert page == limits.up_to_date(page), "run make reference"


def test_the_dialogs_lists_are_the_cores():
    assert list(METHODS.values()) == [core.METHODS[index].name for index in range(len(core.METHODS))]
    assert list(synthetic.SCENE_NAMES) == list(core.SCENES)
    assert [name.lower() for name in edge_map.KINDS.values()] == [kind.name for kind in core.EDGE_MAPS]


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


def test_a_parameter_that_is_declared_once_reaches_the_call_the_dialog_and_the_check(tmp_path):
    class Options(OfGrid, total=False):
        gain: Annotated[float, Number("Gain (dB)", "Added to every cell.", 3, low=0, high=9)]
        output: Annotated[Wanted, main_map("Louder")]

    @tool("louder", "Louder", "filters", "test")
    def louder(run, grid: AnyField, **options: Unpack[Options]):
        """Adds the gain."""
        values = run.open(grid, options).values
        run.map("OUTPUT", "louder", "dB")[:, :] = values[:, :] + options["gain"]

    algorithm, path = Algorithm(TOOLS.pop("louder")), toolbox.write(tmp_path / "a.tif", np.zeros((5, 5)))
    algorithm.initAlgorithm()
    gain = algorithm.parameterDefinition("GAIN")
    assert (gain.defaultValue(), gain.maximum(), inspect.signature(louder).parameters["gain"].default) == (3, 9, 3)
    assert "Added to every cell." in gain.help() and "Added to every cell." in louder.__doc__
    assert (
        louder(path).max()
        == 3
        == toolbox.read(
            toolbox.processing.run(algorithm, {"INPUT": str(path), "OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]
        ).max()
    )
    with pytest.raises(eqlayer.InputError, match="GAIN is '10'"):
        louder(path, gain=10)
    assert "GAIN is '10'" in algorithm.checkParameterValues({"INPUT": str(path), "GAIN": 10}, QgsProcessingContext())[1]


def test_a_saved_step_may_omit_any_parameter_that_has_a_default():
    for algorithm in reference.algorithms():
        inputs = (one for one in algorithm.parameterDefinitions() if not one.isDestination())
        assert {one.name() for one in inputs if not one.checkValueIsAcceptable(None)} <= {"INPUT", "LAYERS"}

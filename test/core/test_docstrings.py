"""Public names are documented, and their examples run."""

import doctest
import inspect
import re
import sys
import warnings

import pytest
from support import ROOT, api

import eqlayer
from eqlayer import core


@pytest.mark.parametrize("name", api.documented())
def test_every_argument_is_described_and_every_function_has_a_result_and_an_example(name):
    thing = api.documented()[name]
    described = ", ".join(re.findall(r"^    (\w+(?:, \w+)*): ", inspect.getdoc(thing), re.M)).split(", ")
    assert set(inspect.signature(thing).parameters) - {"options"} <= set(described)
    assert inspect.isclass(thing) or ("Returns:" in thing.__doc__ and ">>> " in thing.__doc__)


def test_every_public_call_is_in_the_manual():
    assert sorted(eqlayer.__all__) == sorted([*api.MAPS, "EqLayerWarning", "InputError"])


def has_example_to_run(module):
    """Examples that need the user's own file are marked to be skipped."""
    examples = [example for test in doctest.DocTestFinder().find(module) for example in test.examples]
    return any(not example.options.get(doctest.SKIP) for example in examples)


@pytest.mark.parametrize(
    "module",
    sorted(name for name, one in list(sys.modules.items()) if name.startswith("eqlayer.") and has_example_to_run(one)),
)
def test_the_examples_run_without_warnings(module):
    with warnings.catch_warnings():
        warnings.simplefilter("error", eqlayer.EqLayerWarning)
        failed, attempted = doctest.testmod(sys.modules[module])
    assert attempted and not failed


def test_the_manuals_example_of_a_new_transformation():
    namespace, field, scene = {}, core.Direction(25, -20), core.single_prism()
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "developing.md").read_text("utf-8"), re.S)[1], namespace)
    survey = core.Survey(scene.fields(field)[0], core.Site(scene.cell, field))
    truth = core.prism_anomaly(scene.prisms, *scene.coordinates, field=core.Direction(90), magnetization=field)
    assert (core.transform(survey, namespace["downward_component"]()).values - truth).std() < 0.05 * truth.std()

"""What the toolbox entries share. The names that most of them need are offered here."""

from ...workflows.report import Report
from ...workflows.styles import Style
from . import display, entries, inputs, parameters  # By name, so that QGIS unloads them.
from .entries import remanence, rocks
from .entries.base import Algorithm
from .entries.contacts import ContactAlgorithm
from .entries.grid_transform import GridFilter, GridTransform
from .given import Given
from .inputs.grid import SurveyInput
from .lazy import core, gridio, workflows
from .parameters import sets
from .parameters.declare import Parameter
from .run import Run
from .text import tr

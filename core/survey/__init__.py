"""What was measured, where, and in which field direction."""

from . import columns, directions, intake, provenance

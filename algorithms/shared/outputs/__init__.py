"""Every output of every entry goes this way: resolved to its files, staged, put in place, and shown afresh."""

from .destinations import check_destinations
from .features import Features, Rows
from .outputs import Outputs

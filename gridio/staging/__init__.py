"""The one way of writing outputs: they appear whole or not at all, and harm nothing else."""

from .destination import Content, Destination
from .package import is_replaced, takes_layers
from .staging import Staged, Staging

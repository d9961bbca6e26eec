"""Method 0: a layer under the whole grid and beyond it, with a prior learned from the data."""

from .method import METHOD

__all__ = ["METHOD"]

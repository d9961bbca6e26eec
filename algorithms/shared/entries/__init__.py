"""The base classes of the toolbox entries."""

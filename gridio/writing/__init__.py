"""Outputs: they appear whole or not at all, and harm nothing else."""

"""Filters that take a grid as it is, and fit no layer."""

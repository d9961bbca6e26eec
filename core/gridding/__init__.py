"""Equivalent sources for scattered points: Leão and Silva's moving window, where there is no grid yet."""

"""The choices of B: one file for each thing that a fitted layer can be asked for."""

"""The spectrum of a survey: its periodogram, and the signal and noise that are fitted to it."""

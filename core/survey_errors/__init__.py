"""The errors of a delivered grid: what gridding invented between its lines, levelling, blemishes and a tilt."""

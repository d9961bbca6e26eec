"""Draw trained weights a little back to those they started from: python -m training.blend OUTPUT TRAINED START

A mean of two models that share a past has less of the last steps' noise, and scores better on fresh surveys.
"""

from __future__ import annotations

import sys
from pathlib import Path

from .model import Model

START_SHARE = 0.1


def main() -> None:
    output, trained_path, start_path = map(Path, sys.argv[1:])
    trained, start = Model(), Model()
    trained.load(trained_path)
    start.load(trained_path)  # For any weights that the start lacks.
    start.load(start_path)
    for own, earlier in zip(trained.parameters(), start.parameters()):
        own.data.lerp_(earlier.data, START_SHARE)
    trained.save(output)


if __name__ == "__main__":
    main()

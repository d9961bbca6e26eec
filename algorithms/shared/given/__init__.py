"""What the user gave, read on the main thread and kept as plain values."""

from .values import Given

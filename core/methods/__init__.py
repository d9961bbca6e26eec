"""The ways to apply A⁺, by their public number."""

from ..job import Method
from ..layer.methods import LINEAR, WHOLE_GRID
from . import dense, fourier, iterative, window

METHODS: dict[int, Method] = {
    0: WHOLE_GRID,
    1: window.METHOD,
    2: dense.METHOD,
    3: iterative.METHOD,
    4: fourier.METHOD,
    5: LINEAR,
}
DEFAULT_METHOD = 0

"""The ways to apply A⁺, by their public number."""

from ..job import Method
from ..layer import method as whole_grid
from . import dense, fourier, iterative, window

METHODS: dict[int, Method] = {
    0: whole_grid.METHOD,
    1: window.METHOD,
    2: dense.METHOD,
    3: iterative.METHOD,
    4: fourier.METHOD,
}
DEFAULT_METHOD = 0

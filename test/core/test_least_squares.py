"""Conjugate gradients on spectra, against a dense solution."""

import ctypes
import mmap
import sys

import numpy as np
import pytest
from scipy import fft

from eqlayer.core.layer.frame import improve

SHAPE = (64, 14)
KNOWN, DATA = np.random.default_rng(0).random((2, *SHAPE), np.float32)
DAMPING = (0.1 + np.abs(fft.fftfreq(SHAPE[0]))[:, None] + fft.rfftfreq(SHAPE[1])).astype(np.float32)


def solved(left):
    left[:], solution = fft.rfft2(KNOWN * DATA), np.zeros_like(left)
    improve(solution, left, lambda x: fft.rfft2(KNOWN * fft.irfft2(x)), DAMPING, lambda x: x / (0.5 + DAMPING), 20)
    return fft.irfft2(solution)


def test_it_reaches_the_dense_minimum():
    penalty = fft.irfft2(DAMPING * fft.rfft2(np.eye(DATA.size).reshape(-1, *SHAPE))).reshape(DATA.size, -1)
    expected = np.linalg.solve(np.diag(KNOWN.ravel()) + penalty, (KNOWN * DATA).ravel())
    np.testing.assert_allclose(solved(np.empty(DAMPING.shape, np.complex64)).ravel(), expected, atol=1e-4)


@pytest.mark.skipif(sys.platform != "linux", reason="needs mprotect")
def test_it_reads_nothing_past_the_end_of_a_spectrum():
    """The spectrum ends where a page begins that may not be read, so such a read ends the process."""
    memory = mmap.mmap(-1, 2 * mmap.PAGESIZE)
    left = np.frombuffer(memory, np.complex64, DAMPING.size, mmap.PAGESIZE - 8 * DAMPING.size).reshape(DAMPING.shape)
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(left.ctypes.data + left.nbytes), mmap.PAGESIZE, 0) == 0
    np.testing.assert_allclose(solved(left), solved(np.empty_like(left)), atol=1e-6)

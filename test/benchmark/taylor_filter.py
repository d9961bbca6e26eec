"""The low-latitude filter of Hao and others (2018), with the settings that SGTool documents for it.

    pole = [1 - (1 - cos²α (1 + α² / 2)²)^(m + 1)] data / Θ²

α is a wave's angle from the meridian. The iterations m are those whose map correlates best with the total gradient.
"""

import numpy as np
from scipy import fft

ITERATIONS = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100, 150, 200)
# The iterations fade out within this angle of the waves that cross the meridian.
SUPPRESSION = np.radians(10)


def reduced_to_pole(values, field):
    widths = [size // 3 for size in values.shape]
    tapers = [np.pad(np.ones(size), width, "linear_ramp") for size, width in zip(values.shape, widths)]
    padded = np.pad(values - values.mean(), [(width,) for width in widths], "reflect") * np.outer(*tapers)
    spectrum, inner = fft.rfft2(padded), tuple(slice(width, -width) for width in widths)
    north, east = -fft.fftfreq(padded.shape[0])[:, None], fft.rfftfreq(padded.shape[1])

    def filtered(response):
        return fft.irfft2(spectrum * response, padded.shape)[inner]

    inclination, cosine = np.radians(field.inclination), np.cos(np.arctan2(east, north) - np.radians(field.declination))
    exact, angle = (np.sin(inclination) + 1j * np.cos(inclination) * cosine) ** -2, np.arccos(np.abs(cosine))
    left = np.clip(1 - (cosine * (1 + angle**2 / 2)) ** 2, 0, 1)
    gradient = np.sqrt(sum(filtered(axis) ** 2 for axis in (1j * east, 1j * north, np.hypot(east, north))))
    best = max(ITERATIONS, key=lambda m: np.corrcoef(filtered(exact * (1 - left ** (m + 1))).flat, gradient.flat)[0, 1])
    faded = best * -np.expm1(-(((np.pi / 2 - angle) / SUPPRESSION) ** 2))
    return filtered(exact * (1 - left ** (faded + 1)))

"""The rocks under a pole map: upright prisms whose top varies, and the depth to that top.

    pole field = (μ0 / 2) F⁻¹ ∫ m(x) exp(-|k| z(x)) (1 - exp(-|k| thickness)) exp(-i k·x) dx

The layer has already dealt with the directions, the noise and the lines. Start with `maps.py`, which takes the steps.

    local_spectra.py   what each scale of the pole map says of the depth around each place
    depth.py           the depth z that suits all scales, and its uncertainty
    known_depths.py    the depth, pulled through wells and outcrops
    given_top.py       a top that the user gives, and its checks
    prisms.py          the pole field of the magnetization m, and one tile's fit
    magnetization.py   m on the whole grid, from coarse to fine
"""

from . import maps  # By name, so that QGIS unloads it.

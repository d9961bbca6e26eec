"""The tuned constants of a survey's spectrum, of its errors and of its rocks.

`make benchmark ARGS=ablation` switches off or changes each one in turn, on seeded surveys, and prints what it is worth.
Other kinds stand beside their code: those of the two engines, the limits of what is truly yes or no (a spike, a seam,
flight lines), and the calibrations of the uncertainties.

A depth is the spectrum's, an extent is the survey's width, and a mean square is a local one.
"""

# The spectrum

SHEET_DEPTH_RATIO = 2**0.7  # Each sheet's depth over that of the one above it.
MIN_SHEET_DEPTH_CELLS = 0.5  # The sheets that compete with white noise start here. Shallower ones look alike.
SURFACE_DEPTH_CELLS = 0.1  # The depth of a sheet that explains the short waves which noise does not.
MAX_SHEET_DEPTH_EXTENTS = 0.35  # A survey cannot tell deeper sheets apart.
SPLIT_FROM_WAVES = 6  # Rings with fewer waves across the patch are too small to split by direction.
DIRECTION_LEAKAGE_SHARE = 0.001  # Real directions are never exact, so some power always shows across the meridian.
COUNT_EXPONENT = 0.7  # Below 1, because geology is not Gaussian: n waves hold fewer than n independent values.
# The greatest ratio of a sheet's power to the observed. The likelihood forgives too much power, so a vast deep sheet
# could otherwise explain stripes by what leaks from the edges.
MAX_OVERSHOOT_RATIO = 100.0
RIDGE_WAVES = 2.5  # The half width of the levelling errors' ridge, in waves across the patch.
RIDGE_FROM_WAVES = 10  # The ridge is left out of rings with more waves than this.
BAND_LIMIT_RATIO = 3.0  # The signal over the noise, at which the data's band ends.
TOP_SHARE = 0.75  # The top's depth over the slope's. The slope mixes the shallowest sources with deeper ones.
MAIN_SHARE = 0.975  # The main sources' share of the power times the wavenumber. Anything shallower is faint.
MAIN_DEPTH_SHARE = 0.75  # Their depth over their slope's, which overrates it by more than the tail's does.

# The survey's errors

MIN_NOISE_SHARE = 2e-4  # The least noise that is assumed, over the data's spread.
MIN_MAGNETIC_NOISE_SHARE = 2e-3  # Dipoles need more, since a slightly wrong direction acts as noise.
WHITE_SLACK = 2.0  # The white noise's greatest variance, over that of the shortest waves. Resampling weakens those.
MIN_RESAMPLED_CELLS = 50  # Errors of position count by half where they dominate only this many cells.
LINE_BANDWIDTH_SHARE = 0.22  # The width of the band that shows where the lines ran, over their wavenumber.
TRACKING_ALONG_SPACINGS = 6.0  # The distance over which a line is followed.
TRACKING_ACROSS_SPACINGS = 2.4  # The distance over which neighbouring lines are taken to wander together.
CLEAR_POSITION_CELLS = 0.003  # In cells squared, as the shortest waves show it. A turn by a degree leaves this much.
LEVELLING_LENGTH_CELLS = 50.0  # The distance over which a line's levelling error drifts.
LEVELLING_GAIN = 1.7  # True errors over measured ones. Favouring quiet ground also favours the better lines.

# The depth to the rocks. A unit is the least length that the survey resolves, and a spread is that of ln(depth).

UNIT_RADIANS = 1.2  # The unit on an oversampled or a noisy grid, at the end of the data's band. Elsewhere, the cell.
TRIAL_DEPTH_SCALES = 2.0  # How far each scale is continued down.
TRIAL_STEP = 0.27  # Half the logarithm of the ratio of its two trial depths.
WINDOW_UNITS = 6.0  # The width of the local means. A coarse scale's are no narrower than its mesh allows.
ACROSS_LINES_CUT_SHARE = 0.8  # The part of a wave across the flight lines that is left out.
ROCK_EXPONENT = 3.0  # The β of the rocks' spectrum k^-β. Blocks have 3, and thin dykes less.
CONTACT_BLUR_UNITS = 0.4  # The width over which contacts grade.
LINE_BLUR_SPACINGS = 0.1  # The width by which a pole map from flight lines blurs them.
GAIN_SPREAD = 0.05  # The standard deviation that geology gives a scale's gain.
DEPTH_NOISE_GAIN = 15.0  # The variance that it has on top of that, where the noise is as strong as the signal.
SHELF_NOISE_SHARE = 0.3  # The part of the signal from above the main sources that counts as noise.
OVERWHELMING_NOISE_RATIO = 50.0  # The noise over the signal, from which noise can also make rocks look deeper.
GAIN_WEIGHT = 6.0  # The weight of the gains in the cost. It stands for the number of independent windows.
DEPTH_SMOOTHING_UNITS = 16.0  # The width over which the cost is averaged.
UNKNOWN_DEPTH_SPREAD = 0.7  # Before the local spectra are seen, around the depth from the whole map's spectrum.
DEPTH_RELIEF_SPREAD = 0.4  # What the top's own relief adds, from one width of the surroundings to a third of it.

# The rocks' magnetization. A contrast is the usual one of the rocks around a cell.

ROCK_DAMPING = 0.001  # The λ of the total variation.
SHARPNESS_EPSILON = 1.0  # Where the rocks change by less than this many contrasts per depth, they are smoothed.
MERIDIAN_SHARE = 0.9  # At the equator, the part of a slope across the meridian that is not believed.
BARREN_ALPHA = 0.3  # The weight of the pull towards barren rock, against the total variation.
NEGATIVE_COST_RATIO = 45.0  # A negative value costs this many times a positive one.
REVERSED_CONTRASTS = 1.3  # That ratio fades for values more than this many contrasts below 0.
BARREN_PULL = 6.0  # How much more steeply the cost rises near 0.
WEAK_CONTRASTS = 0.5  # That pull fades for values beyond this many contrasts.
BARREN_EPSILON = 0.1  # Values within this many contrasts of 0 count as barren.
CONTRAST_WINDOW_CELLS = 50.0  # The width over which the contrast is measured.
QUIET_CONTRAST_SHARE = 0.3  # The least contrast, over that of the whole tile.
SETTLED_WAVES_CELLS = 6.0  # A finer mesh leaves a misfit that is smooth over this width to the coarser ones.

"""The tuned constants of the whole-grid layer: its spectrum, its errors, its regularization and its rocks.

`make benchmark ARGS=ablation` switches off or changes each one in turn, on seeded surveys, and prints what it is worth.
Three other kinds stand beside their code: sizes and tolerances that set the cost of a fit, the limits of what is truly
yes or no (a spike, a seam, flight lines), and the calibrations of the uncertainty and of the directions' errors.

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

# The layer

SLAB_SHARE = 0.45  # The weight of a slab's filter in P(k). It steadies the long waves, of which a survey holds few.
SLAB_THICKNESS_EXTENTS = 0.15  # The slab's thickness, over the survey's width.
# The regional field gets this much of the deep sheets' power, so the sparse layer need not build it from edges.
REGIONAL_POWER_SHARE = 0.45
REGIONAL_DEPTH_EXTENTS = 0.16  # Sheets below this depth count as regional.

# The survey's errors

MIN_NOISE_SHARE = 2e-4  # The least noise that is assumed, over the data's spread.
MIN_MAGNETIC_NOISE_SHARE = 2e-3  # Dipoles need more, since a slightly wrong direction acts as noise.
WHITE_SLACK = 2.0  # The white noise's greatest variance, over that of the shortest waves. Resampling weakens those.
QUIET_CURVATURE_SHARE = 0.3  # In even noise, the quietest tenth of the ground has this much of the mean square.
TELLING_CELLS = 50  # Errors of position count by half where they rule this many cells.
MAX_BEADS = 2.0  # No gridder invents more, against the curvature. A greater excess is remanence, and fades out.
LINE_BANDWIDTH_SHARE = 0.22  # The width of the band that shows where the lines ran, over their wavenumber.
TRACKING_ALONG_SPACINGS = 6.0  # The distance over which a line is followed.
TRACKING_ACROSS_SPACINGS = 2.4  # The distance over which neighbouring lines are taken to wander together.
ANISOTROPY_RATIO = 2.0  # Geology has up to this much more power in one direction than on average. The rest is noise.
BEAD_GAIN = 30.0  # Beads allowed for, over those measured. The sparse layer would otherwise fit their peaks.
POSITION_VARIANCE_CELLS = 0.15  # In cells squared. A place that is anywhere within its cell has 1/12, in patches.
CLEAR_POSITION_CELLS = 0.003  # In cells squared, as the shortest waves show it. A turn by a degree leaves this much.
USUAL_TILT_RATIO = 1.8  # The ground seldom tilts a grid by more than this many times its bending.
# A cell's variance midway between lines, over the mean square of the curvature per quarter spacing.
BETWEEN_LINES_CURVATURE_RATIO = 15.0
ON_LINE_SLOPE_SHARE = 0.007  # A cell's variance on a line, over the mean square of the slope per quarter spacing.
LEVELLING_LENGTH_CELLS = 50.0  # The distance over which a line's levelling error drifts.
LEVELLING_GAIN = 1.7  # True errors over measured ones. Favouring quiet ground also favours the better lines.
BLOCK_MEAN_CURVATURE_SHARE = 0.01  # A block mean's variance from aliasing, over the mean square of its curvature.
OUTLIER_SIGMAS = 1.7  # A reading or a cell that the layer misses by more is believed less.

# The direction error

MIN_DIRECTION_ERROR_SHARE = 0.003  # No direction is exact: this much of the power is off it, as by 3°.
NOTCH_WIDTH = 0.06  # Misdirected power is noise only where |Θ_f Θ_m| is about this small, and so is amplified.
LARGE_PROBE_SHARE = 0.03  # The direction error that the second of the two trial fits assumes.
USUAL_EXCESS = 0.2  # The excess between those fits stays lower where the direction holds.
# Between lines or resampled cells, a narrow body along the meridian is as hard to place as a misdirected one.
USUAL_EXCESS_ON_LINES = 1.1
SHARE_PER_EXCESS = 0.1  # The direction error for each unit of excess beyond the usual.
MAX_DIRECTION_ERROR_SHARE = 0.15  # With more, the map would lose all that runs along the meridian.

# Readings

# A shallower layer rings along the rows and columns, and between lines no data would stop it.
MIN_READING_DEPTH_CELLS = 1.2
READING_SLOPE_SHARE = 0.0003  # A reading's variance, over the mean square of the slope per quarter spacing.
TIE_ERROR_GAIN = 10.0  # A tie's variance over that of the misties left, because many readings share an error.
MIN_LINE_ERROR_SHARE = 0.003  # The least offset and drift of a line, over the data's spread. None is perfect.
FIRST_GRID_CURVATURE_SHARE = 0.2  # As for block means, but a first grid has beads and is believed less.

# The regularization

SMOOTHNESS_NORM = 0.3  # The p of the Lp norm on the gradient.
SMOOTHNESS_EPSILON = 0.01  # The smoothness's ε, over the mean square of the gradient on the map.
WEIGHT_WINDOW_SIZES = 0.4  # The width of the local means behind the weights, in a mesh's least resolved size.
STRIKE_WINDOW_SIZES = 1.5  # The width over which strike is measured, in the least resolved size.
READINGS_WEIGHT_WINDOW_SIZES = 0.7  # On readings, the weights must reach across the gaps between lines.
READINGS_STRIKE_WINDOW_SIZES = 1.0  # On readings, no beads blur the strike.
STRIKE_ISOTROPY = 0.02  # The smaller it is, the more the smoothing follows the strike.
STRIKE_EXPONENT = 1.5  # It raises the strike's coherence: a complete grid follows only a clear strike.
STRIKE_EXPONENT_ON_LINES = 0.8  # An interpolated grid follows any hint of one.
SMALLNESS_ALPHA = 0.4  # The weight of smallness against smoothness: SimPEG's alpha_s.
SMALLNESS_NORM = 0.6  # The p of the Lp norm on the model.
SMALLNESS_EPSILON = 0.006  # The smallness's ε, over the model's variance.
# A soft positivity: the rarer sign of the model costs up to this factor more, at the equator. It is a guess that can
# tilt a map, so it fades towards the pole, where the data need no such help.
MAX_SKEW = 10.0
SKEW_EXPONENT = 0.7  # From the ratio of the two signs' energies to that factor.
GAP_EPSILON = 0.4  # Added to ε under gaps and margins, where the model is smooth only for want of data.
GAP_SMALLNESS_CUT_SHARE = 0.85  # The part of the smallness that is dropped under gaps and margins.

# The layer of vectors that finds remanent bodies

SHEET_TOP_DEPTHS = 0.72  # The depth to the upper of the two sheets.
THIN_SHEET_DEPTHS = 1.15  # The upper sheet's thickness.
THICK_SHEET_DEPTHS = 15.0  # The lower sheet's thickness.
THICK_SHEET_GAIN = 1.15  # The field of the thick sheet over the thin one's, at equal cost.
VECTOR_SLOPE_SHARE = 0.003  # A block mean's variance over the mean square of its slope.
VECTOR_SMOOTHNESS_EPSILON = 0.006
VECTOR_SMALLNESS_ALPHA = 0.025
VECTOR_SMALLNESS_EPSILON = 0.0007
SHARING_CELLS = 1.8  # The distance over which neighbours share a direction, and a ratio between the sheets.
DIRECTION_FREEDOM_SHARE = 0.04  # The part of the covariance of directions that favours none.
SHEET_FREEDOM_SHARE = 0.15  # The part of the covariance between the sheets that favours no ratio.
INDUCED_MEAN_SHARE = 0.025  # The inducing direction's weight in each covariance, over the map's mean power.
INDUCED_LOCAL_SHARE = 0.05  # The inducing direction's further weight, over the local power.
HELD_GROUND_SHARE = 0.06  # The induced ground's weight under a held body, over the body's power plus the map's.
DRAWN_HOLD_WEIGHT = 6.0  # The weight of a drawn body's direction, over that of its vectors nearby.
HOLD_DEGREES = 11.0  # The error of a body that was found, at which that weight is 1.

# The bodies that the vectors propose, and their trials

ONE_BODY_DEGREES = 40.0  # Neighbouring vectors that differ by more lie in different bodies.
EDGE_SHARE = 0.12  # A share of its intensity, at which a body ends.
SKIRT_CELLS = 1.5  # How much farther its sources may reach.
BAY_SHARE = 0.3  # Its bays and holes belong to it up to this radius, over the root of its area.
LEAST_CONTRAST = 7.0  # A body is this many times stronger than the ground around it.
HALO_SHARE = 0.1  # That ground counts as at least this much of its RMS.
PLAN_CORRELATION_CELLS = 2.0  # The distance over which a body's intensity varies, in the cells of its window.
SHEET_CORRELATION = 0.8  # Between its two sheets: it is about upright.
BODY_PRIOR_WEIGHT = 0.03  # Far below 1, so that an odd shape does not pass for a wrong direction.
GROUND_WINDOW_CELLS = 2.0  # The width over which the strength of the ground beside it is measured.
TRIAL_NOISE_SHARE = 0.02  # A cell's variance, over the mean squares of the data's slope there and of the ground's.
START_WEIGHT = 0.6  # The cost of a right angle from the direction at which a trial starts.
FEIGNED_DEGREES = 35.0  # A dip can feign a direction this far from the field's.
FEIGNED_TILTS = 3.0  # Ground that slopes can feign this many times its own angle.
CONTRAST_EXPONENT = 0.3  # How the credit for evidence grows with a body's contrast.
HOLE_ELONGATION = 8.0  # Holes in magnetic ground are seldom more elongated. Reversed dykes are.
HIDDEN_DYKE_DEGREES = 15.0  # A dyke that lies this near the field's direction shows only its ends.
CLEAR_EVIDENCE = 1.8  # With more, a body is remanent.
LIKELY_EVIDENCE = 1.2  # With more, it is remanent near a clear one, and doubtful elsewhere.
LAVA_ROUGHNESS = 5.0  # A low that is this many times rougher than the quiet ground around it is doubtful.

# The depth to the rocks. A unit is the least length that the survey resolves, and a spread is that of ln(depth).

UNIT_RADIANS = 1.2  # The unit on an oversampled or a noisy grid, at the end of the data's band. Elsewhere, the cell.
TRIAL_DEPTH_SCALES = 2.0  # How far each scale is continued down.
TRIAL_STEP = 0.27  # Half the logarithm of the ratio of its two trial depths.
WINDOW_UNITS = 6.0  # The width of the local means. A coarse scale's are no narrower than its mesh allows.
ACROSS_LINES_CUT_SHARE = 0.95  # The part of a wave across the flight lines that is left out.
ROCK_EXPONENT = 3.0  # The β of the rocks' spectrum k^-β. Blocks have 3, and thin dykes less.
CONTACT_BLUR_UNITS = 0.5  # The width over which contacts grade.
LINE_BLUR_SPACINGS = 0.2  # The width by which a pole map from a grid of flight lines blurs them.
READINGS_BLUR_SPACINGS = 0.1  # The same for a pole map from the readings.
GAIN_SPREAD = 0.06  # The standard deviation that geology gives a scale's gain.
DEPTH_NOISE_GAIN = 5.0  # The variance that it has on top of that, where the noise is as strong as the signal.
SHELF_NOISE_SHARE = 0.3  # The part of the signal from above the main sources that counts as noise.
STEEPENING_SHARE = 0.0005  # The part of that variance by which noise can also make rocks look deeper.
GAIN_WEIGHT = 6.0  # The weight of the gains in the cost. It stands for the number of independent windows.
DEPTH_SMOOTHING_UNITS = 16.0  # The width over which the cost is averaged.
UNKNOWN_DEPTH_SPREAD = 0.7  # Before any clue, around the depth from the whole map's spectrum.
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

"""Every constant of the whole-grid layer that was set by trial, and bears on the map.

`make benchmark ARGS=ablation` switches off or changes each one in turn, on seeded surveys, and prints what it is
worth. Constants that only set the speed of convergence, or a threshold for detecting something, stay with their code.
"""

# The layer

# P(k) is a geometric mean of the measured amplitude x k and of a slab's earth filter, exp(-k z) (1 - exp(-k t)).
# The slab steadies it at long wavelengths, of which a survey holds few. Its thickness t is the lesser of these
# shares of its depth z and of the survey's width.
SLAB_SHARE = 0.45
SLAB_THICKNESS_DEPTHS, SLAB_THICKNESS_EXTENTS = 16.0, 0.15
# The regional field has an L2 regularization of its own, so that the sparse layer need not build it from edges.
# It has this share of the power of the sheets that are deeper than this share of the survey's width.
REGIONAL_POWER = 0.45
REGIONAL_EXTENTS = 0.16

# The survey's errors

# No direction is exact: at least this share of the sources' power is taken to be off it (about 3°).
MIN_DIRECTION_ERROR = 0.003
# That power counts as noise only in the notch where |Θ_f Θ_m| is about this small, and the reduction amplifies it.
NOTCH_WIDTH = 0.06
# A cell's variance over the local mean square of the curvature, midway between lines. And over that of the slope,
# on a line. Both are per quarter of the line spacing.
BETWEEN_LINES = 15.0
ON_LINE_SLOPE = 0.015
# A line's levelling error drifts over about so many cells.
LEVELLING_LENGTH_CELLS = 50.0
# The errors over those measured. Favouring quiet ground also favours the lines with small errors.
LEVELLING_GAIN = 1.7
# The aliasing that is allowed for, over what is measured. The sparse layer would otherwise fit its peaks.
ALIASING_GAIN = 4.0
# Block means alias too. This is their variance over the local mean square of their curvature.
BLOCK_MEAN_CURVATURE = 0.01
# A reading, or a cell from lines, that the layer misses by more than so many standard deviations is believed less.
OUTLIER_SIGMAS = 1.7

# Readings

# A reading's variance over the local mean square of the first grid's slope, per quarter of the line spacing.
READING_SLOPE = 0.0003
# A tie line's reading errs by this much over the misties that levelling leaves, because many readings share an error.
TIE_ERROR_GAIN = 10.0
# No line is perfectly level: its offset and drift are given at least this share of the data's spread.
MIN_LINE_ERROR = 0.003
# As BLOCK_MEAN_CURVATURE. The coarse meshes see only a first grid, with its beads, and must leave more to the readings.
FIRST_GRID_CURVATURE = 0.2

# The regularization

SMOOTHNESS_NORM, SMOOTHNESS_EPSILON = 0.3, 0.01
# The weights are local means, and strike is measured, over so many times the least size that a mesh can resolve.
WEIGHT_WINDOW, STRIKE_WINDOW = 0.4, 1.5
# On readings, the weights must reach across the gaps between the lines, and no beads blur the strike.
WEIGHT_WINDOW_ON_READINGS, STRIKE_WINDOW_ON_READINGS = 0.7, 1.0
# The smaller the isotropy, the more the smoothing follows the strike.
STRIKE_ISOTROPY = 0.02
# Its coherence is raised to this power. A complete grid follows only a clear strike, and one from lines any hint.
STRIKE_EXPONENT, STRIKE_EXPONENT_ON_LINES = 4.0, 0.6
# The weight of smallness against smoothness: SimPEG's alpha_s.
SMALLNESS_ALPHA = 0.4
SMALLNESS_NORM, SMALLNESS_EPSILON = 0.6, 0.006
# Smallness suits a model that is mostly background. It applies fully below the first ratio of median to RMS
# deviation, and not at all above the second. A Gaussian has 0.67.
SPARSITY_RATIOS = (0.15, 0.5)
# A soft positivity: the sign that holds less of the model's energy is penalized more, by up to this factor at the
# equator. It is a guess that can tilt a map, so it fades towards the pole, where the data need no such help.
MAX_SKEW = 10.0
SKEW_EXPONENT = 0.7
# Under gaps and margins the model is smooth only for want of data. So ε grows there, and smallness is weakened.
GAP_EPSILON = 0.4
GAP_SMALLNESS_CUT = 0.85

# The layer of vectors that finds remanent bodies

# Two sheets, one on the other: the depth to the upper one, and their thicknesses, in the spectrum's decay depths.
SHEET_TOP, THIN_SHEET, THICK_SHEET = 0.72, 1.15, 15.0
# The field of the thick sheet over the thin one's, at equal cost.
THICK_SHEET_GAIN = 1.15
# A block mean's variance over the local mean square of its slope.
VECTOR_SLOPE_NOISE = 0.003
VECTOR_SMOOTHNESS_EPSILON = 0.006
VECTOR_SMALLNESS_ALPHA, VECTOR_SMALLNESS_EPSILON = 0.025, 0.0007
# Neighbours share a direction, and a ratio between the sheets, over about so many cells.
SHARING_CELLS = 1.8
# The share of those two covariances that is left free.
DIRECTION_FREEDOM, SHEET_FREEDOM = 0.04, 0.15
# The inducing direction is added to each covariance, at these shares of the map's mean power and of the local one.
INDUCED_FLOOR, INDUCED_SHARE = 0.025, 0.05
# Where two bodies meet, each reaches so many cells into the other.
CONTACT_CELLS = 4

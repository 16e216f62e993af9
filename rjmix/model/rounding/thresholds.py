"""The tuned constants of the rule for repeats, which docs/reference/data.md gives."""

# Floating-point error.
SINGLE_NOISE, DOUBLE_NOISE = 1e-4, 1e-9  # of the data's spread: what subtraction leaves of a tie
NOISE_MARGIN = 100  # real gaps are this much wider than noise, or else it is no noise

# Grids.
FEW_VALUES = 7  # fewer distinct values than this fit some grid by chance
NEARLY_ALL = 0.9  # a grid, or copying, must explain this share; the rest may be strays
GRID_SLACK = 0.1  # of a step: admits a grid that was itself rounded, as 3.333 minutes is
CHANCE_FACTOR = 3  # a step explains up to this many times the repeats that it should give
STRANDED_REPEATS = 5  # a value this tall would have neighbours if the step were right
STRANDED_VALUES, STRANDED_SHARE = 3, 0.02  # fewer such values are heaps, and not a coarser step
STRAY_RATIO = 4  # a neighbour this many times rarer is a stray, and sets no local step
NEGLIGIBLE_STEP = 0.02  # of the gap between rows: rounding this fine cannot matter
LARGE_SAMPLE = 10_000  # distinct values, among which any number of digits gives some repeats

# Preference for round values.
ROUND_MULTIPLES = (2, 3, 4, 5, 6, 10, 12)  # of a step, which people prefer when they read a scale
PREFERENCE_SCORE = 3  # standard errors, since several multiples are tried
COMPONENT_COST = 5  # roughly the log-likelihood that one more component must gain

# Heaps.
NEIGHBOURS = 10  # on each side, which show the usual repeats and gaps near a value
HEAP_RATIO, END_HEAP_RATIO = 5.0, 3.0  # to the taller neighbour; rounding leaves few at an end
HEAP_CHANCE = 1e-3  # of a false heap in the whole sample
SENTINEL_DISTANCE = 3  # ranges of the other values, which no tail leaps
HEAP_SPREADS = 1.5  # less splits a group that a floor cuts, and more joins the groups beside it
GROUP_SHARE = 0.1  # of the rows: so many neighbours seldom reach beyond their own group

# Repeated rows.
FEWEST_ROWS = 20  # fewer distinct rows than this are a design, and no sample with copies
OTHERS_PER_REPEAT = 2  # rows in a repeated row's box, so that the repeats do not stand out
WIDEST_BOX = 2.0  # times the usual reach, so that a far row is not smeared over the void
WARNED_ROWS, WARNED_SHARE = 5, 0.02  # fewer repeated rows than either make no pattern

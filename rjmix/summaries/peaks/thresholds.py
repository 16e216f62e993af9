"""The tuned constants of the rule for peaks, which the files beside this one apply."""

FEWEST_VALUES = 2.5  # a peak needs three values, which shared counts may give only nearly

# One variable. Scores are standard normal.
STRIPS = 192  # enough that a small group far out still spans several
LEAST_TOTAL_SCORE = 5.0  # of a valley's two sides, which one peak seldom reaches by chance
PLACES_WEIGHT = 3.5  # above the 2 of a maximum of normal scores, since the fit chose the windows
SMALL_BUMP = 60  # values: a bump of far more is no chance cluster in a tail
LEAST_DIP = 4  # values: a smaller dip has no more places in which to arise
BROAD_SHARE = 0.15  # of the sample; ripples are narrower
DEEP, DEEP_SHARE = 0.2, 0.025  # no ripple falls this low beside a bump that holds this share

# Measurement errors.
BLUR_QUANTILE = 0.15  # of the errors nearby: the most precise values are those that show a valley
ROWS_IN_BLOCK = 12  # the fewest rows that give such a quantile
PRECISE_SHARES = (0.5, 0.25, 0.1)  # of the rows, counted again in case the rest hide a valley

# Several variables.
LEAST_SCORE = 2.5  # of each side of a valley: half of the total in one variable
LEVELS = (0.25, 0.5, 0.75)  # from floor to lower summit, so as to fit narrow and wide valleys
SURE_SCORE, HOPELESS_SCORE = 10.0, 1.0  # in the draw; beyond them the data need not be counted

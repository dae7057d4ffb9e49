"""The constants of the Newton ascent, which its NumPy form and its compiled form share."""

# The trust radius: no direction of a step moves further than this before it has proved itself.
RADIUS = 2.0
# Far out, where the distance itself is the scale, the radius grows as the distance over this.
RADII_PER_DISTANCE = 10
# Along an eigenvalue above this, a Newton step is short enough to take without a radius.
STIFF = 0.01
# A value is off by this share of its terms, which can be this large where they cancel.
ROUNDING, TERM_SIZE = 1e-13, 10
# No result depends on a gain below this, and rounding can hide one.
NEGLIGIBLE_GAIN = 1e-9
# Convergence is quadratic, so a step of this share of the radius is the last that is needed.
FINAL_STEP = 1e-5
# A step has failed if it gains less than this share of the quadratic model's prediction.
POOR_RATIO = 0.3
# A step can be longer if it gains this share: less is asked of one that the radius cut short.
GOOD_RATIO, GOOD_RATIO_AT_RADIUS = 1.15, 0.7
# That ratio means something only where the prediction is this many rounding errors.
MEASURABLE_GAIN = 1e3
# The step size falls fast after a failure and recovers more slowly, so that it cannot cycle.
SHRINK, RECOVER, EXPAND = 5, 3, 2
# A smaller step size changes no coordinate, and a larger one risks overflow on a wall.
LEAST_STEP_SIZE, MOST_STEP_SIZE = 1e-13, 64
# An ascent has stalled once this many predictions in a row are within this many rounding errors.
MOST_STALLS, STALLED_GAIN = 4, 100
# A climb that expects to cover less than this share of the way to its goal in a step is lost.
LEAST_PACE = 0.002

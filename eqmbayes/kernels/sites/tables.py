"""The arrays that expectation propagation reads and writes.

A *site* is a made-up reading of the Gaussian series, with a known normal error. So a family takes
sites as two flat vectors: `y`, which is NaN at gaps, and `noise`, the variance of each entry's
error, which is zero where it is exact.
"""

from typing import NamedTuple

# The columns of `readings`, which has a row for each reading that needs a site.
#: Its position in the flat series.
CELL = 0
#: A count, or else a standardised value; and -1 or 1 if that is only a limit.
READING, SIDE = 1, 2
#: The site to start from.
GUESS, GUESS_PRECISION = 3, 4
#: Which of the response's own parameters it has.
OWN = 5
#: For a normal reading: the variance of its known error, and the least that a site may have.
KNOWN_VARIANCE, LEAST_VARIANCE = 6, 7
#: For a count: its link is ``OFFSET + SCALE x``, and CONSTANT is the log of its combinatorial term.
OFFSET, SCALE, TRIALS, CONSTANT = 8, 9, 10, 11
COLUMNS = 12

# The rows of `sites`, which run over the whole flat series. After the first two, they are set only
# at the readings. A family writes each MEAN and VARIANCE given all the sites.
Y, NOISE, MEAN, VARIANCE, CAVITY_MEAN, CAVITY_VARIANCE, LOG_MASS, OWN_SLOPE = range(8)
ROWS = 8

# The entries of `settings`. DIGITS is how many the sites must settle to. It is 0 if they are known
# errors and only the likelihood is wanted, so that a family may skip the smoothing.
KIND, OWN_COUNT, DIGITS = range(3)
NORMAL, POISSON, NEGATIVE_BINOMIAL, BINOMIAL = range(4)


class Tilted(NamedTuple):
    """A cavity times the probability of a reading."""

    log_mass: float
    #: The site with which the cavity would have the same mean and variance.
    location: float
    precision: float
    #: The derivative of `log_mass` for the response's own parameter.
    own_slope: float

"""How large a state space model may be."""

from eqmbayes.errors import InputError

#: The most states whose stationary covariance is solved for.
MOST_LAGGED_STATES = 40
#: The most steps times states times (states + series). A gradient keeps about 16 bytes for each,
#: and EM's 80.
MOST_CELLS = 300_000_000


def require_room(steps: int, states: int, series: int) -> None:
    if steps * states * (states + series) > MOST_CELLS:
        raise InputError(
            f"{steps:,} steps times {states} states times {states + series} states and series is "
            f"over the limit of {MOST_CELLS:,}. Use a smaller state or a shorter series."
        )

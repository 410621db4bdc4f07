"""An ARMA series with gaps in a PyMC model of your own."""

from eqmbayes.distributions.after_sampling import draw_gaps, leave_one_out
from eqmbayes.distributions.arma import ARMA

__all__ = ["ARMA", "draw_gaps", "leave_one_out"]

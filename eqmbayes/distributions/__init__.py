"""Series with gaps in a PyMC model of your own."""

from eqmbayes.distributions.after_sampling import draw_gaps, leave_one_out, predictive_checks
from eqmbayes.distributions.arma import ARMA
from eqmbayes.distributions.pacf import ar_from_pacf
from eqmbayes.distributions.time_series import TimeSeries

__all__ = ["ARMA", "TimeSeries", "ar_from_pacf", "draw_gaps", "leave_one_out", "predictive_checks"]

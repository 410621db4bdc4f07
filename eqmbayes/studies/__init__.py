"""Simulation studies of the estimators, in this process or on a Dask cluster."""

from eqmbayes.studies._design import Study
from eqmbayes.studies._fit import Fit
from eqmbayes.studies._running import run

__all__ = ["Fit", "Study", "run"]

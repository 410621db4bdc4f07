"""Simulation studies of the estimators, in this process or on a Dask cluster."""

from eqmbayes.studies.design import Study
from eqmbayes.studies.fit import Fit
from eqmbayes.studies.running import run

__all__ = ["Fit", "Study", "run"]

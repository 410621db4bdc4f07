"""The public names, which `eqmbayes` takes from here when the first is asked for."""

from eqmbayes import datasets
from eqmbayes.analysis.diagnostics import Diagnostics
from eqmbayes.api import apply, compare, fit, loglik, pymc_model, score, simulate
from eqmbayes.automatic.filling.filled import Filled
from eqmbayes.automatic.filling.impute import impute
from eqmbayes.automatic.outcome import Selection
from eqmbayes.automatic.selection import select
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.autoregression.model import AR, VAR
from eqmbayes.families.gaussian.model import Gaussian
from eqmbayes.families.param import Param
from eqmbayes.families.state_space.model import StateSpace
from eqmbayes.files.reader import read
from eqmbayes.methods.balanced import BalancedEqM
from eqmbayes.methods.em import EM
from eqmbayes.methods.eqm import EqM
from eqmbayes.methods.mle import MLE
from eqmbayes.methods.naive import Naive
from eqmbayes.methods.posterior import Posterior
from eqmbayes.methods.ppa import PPA
from eqmbayes.methods.state_space_em import StateSpaceEM
from eqmbayes.parallel.many import fit_many
from eqmbayes.result import Result
from eqmbayes.saved import load
from eqmbayes.support.progress import show_progress

__all__ = [
    "AR",
    "ARMA",
    "EM",
    "MLE",
    "PPA",
    "VAR",
    "BalancedEqM",
    "Diagnostics",
    "EqM",
    "Filled",
    "FitWarning",
    "Gaussian",
    "InputError",
    "Naive",
    "Param",
    "Posterior",
    "Result",
    "Selection",
    "StateSpace",
    "StateSpaceEM",
    "apply",
    "compare",
    "datasets",
    "fit",
    "fit_many",
    "impute",
    "load",
    "loglik",
    "pymc_model",
    "read",
    "score",
    "select",
    "show_progress",
    "simulate",
]

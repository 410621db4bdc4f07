from dataclasses import dataclass
from eqmbayes.methods.iterative import Iterative


@dataclass(frozen=True)
class StateSpaceEM(Iterative):
    _name = "em_state_space"

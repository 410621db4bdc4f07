"""From the parameters of a panel, or of a series in continuous time, to a state space model."""

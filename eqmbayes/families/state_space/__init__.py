"""Linear Gaussian state space models: the user's own, and those that are ready made."""

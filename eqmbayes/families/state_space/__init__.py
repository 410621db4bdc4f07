"""Linear Gaussian state space models: the user's own, and three that are ready made."""

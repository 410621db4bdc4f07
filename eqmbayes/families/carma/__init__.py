"""ARMA models in continuous time."""

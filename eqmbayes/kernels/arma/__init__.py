"""The Kalman filter and smoother of an ARMA model."""

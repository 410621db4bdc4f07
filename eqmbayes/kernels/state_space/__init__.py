"""The Kalman filter and smoother of any state space model."""

"""Seasonal ARIMA models with regressors, by the Kalman filter."""

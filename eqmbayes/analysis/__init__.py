"""What is computed from estimates: gaps to the MLE, filled values, forecasts and checks."""

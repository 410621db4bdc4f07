"""Time series with gaps."""

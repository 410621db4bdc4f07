"""The mean of a series, with its seasons."""

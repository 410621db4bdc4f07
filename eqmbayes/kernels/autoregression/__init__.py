"""The banded precision of an autoregression with gaps."""

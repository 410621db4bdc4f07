"""Autoregressions of one series or several, on any lags, solved over the gaps alone."""

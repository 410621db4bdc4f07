"""A regular series from what the user holds in memory."""

"""The estimates of a run side by side, as a tree and as tables."""

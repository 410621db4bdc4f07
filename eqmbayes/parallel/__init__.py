"""Clusters, checkpoints and resuming, for studies and for many series."""

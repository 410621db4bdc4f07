"""Priors, and NUTS on a family's graph."""

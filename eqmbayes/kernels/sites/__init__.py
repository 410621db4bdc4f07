"""Expectation propagation: Gaussian sites that stand in for readings. It knows no family."""

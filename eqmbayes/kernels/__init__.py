"""Numba loops over plain arrays. Nothing here knows about labels, models or PyTensor."""

"""Choices made for the user: seasons, differencing, transforms and orders."""

"""Trying the models on hidden values, averaging them, and calibrating the intervals."""

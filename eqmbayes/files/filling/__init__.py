"""Putting filled values back into the table that was read."""

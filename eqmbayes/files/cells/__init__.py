"""What the text of one cell means: a number, a gap, a date or a heading."""

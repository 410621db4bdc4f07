"""From the columns of such a table to times and values."""

"""From the bytes of a file to a table of text that has a row for each time."""

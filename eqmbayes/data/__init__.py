"""Files and user input to a regular series, and the stored format."""

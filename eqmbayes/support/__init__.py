"""Small tools that every layer uses: checks, progress, cores and random streams."""

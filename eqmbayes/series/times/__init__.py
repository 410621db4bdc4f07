"""Times, and the regular grid that they lie on."""

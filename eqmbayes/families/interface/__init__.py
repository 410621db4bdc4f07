"""What a family provides, and the defaults that it may keep."""

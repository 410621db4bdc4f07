"""Ready parts from which a family can be put together."""

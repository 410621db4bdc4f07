"""The estimators, each written against the interface in `models.base`."""

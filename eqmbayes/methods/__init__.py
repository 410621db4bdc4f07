"""The estimators, each written against the interface in `families.base`."""

"""The quick, shrunk estimator with which `impute` fits its candidates."""

"""Any Gaussian model of one series, by dense algebra."""

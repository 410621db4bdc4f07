"""`select`: choosing an ARMA model."""

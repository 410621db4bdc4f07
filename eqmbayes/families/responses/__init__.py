"""How a reading arises from the Gaussian series: one file a response."""

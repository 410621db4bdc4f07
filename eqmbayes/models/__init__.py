"""Model families, and the interface through which every method uses them."""

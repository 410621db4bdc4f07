"""How kernels are compiled, cached and linked."""

"""From a network and its NumPy coupling to the plain arrays that kernels run on."""

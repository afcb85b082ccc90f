"""What is to be solved: the network, its parameters and its equations in plain NumPy."""

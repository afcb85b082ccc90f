"""What locked states, their spectra and Lyapunov exponents are computed with."""

"""Couplings that are finite Fourier series, which need one sine an oscillator and none an edge."""

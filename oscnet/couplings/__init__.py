"""Couplings: how one oscillator pulls on another."""

from oscnet.couplings._base import Coupling, Sum
from oscnet.couplings._fourier import Fourier
from oscnet.couplings._sine import Kuramoto, Millipede
from oscnet.couplings._winfree import Winfree

__all__ = ["Coupling", "Fourier", "Kuramoto", "Millipede", "Sum", "Winfree"]

"""Couplings: how one oscillator pulls on another."""

from oscnet.couplings._base import Coupling, Sum
from oscnet.couplings._fourier import Fourier
from oscnet.couplings._sine import Kuramoto, Millipede
from oscnet.couplings._state import Diffusive, Simplicial, StateCoupling, TripletCoupling
from oscnet.couplings._winfree import Winfree

__all__ = [
    "Coupling",
    "Diffusive",
    "Fourier",
    "Kuramoto",
    "Millipede",
    "Simplicial",
    "StateCoupling",
    "Sum",
    "TripletCoupling",
    "Winfree",
]

"""Integrators. `simulate` picks one by itself; pass a name or an instance to choose."""

from oscnet.integrators._base import Integrator
from oscnet.integrators._dormand_prince import DormandPrince
from oscnet.integrators._heun import Heun
from oscnet.integrators._problem import Problem
from oscnet.integrators._rk4 import RK4
from oscnet.integrators._rosenbrock import Rosenbrock
from oscnet.integrators._scipy import SolveIvp

__all__ = ["RK4", "DormandPrince", "Heun", "Integrator", "Problem", "Rosenbrock", "SolveIvp"]

from ._theory import equilibrium_lines as equilibrium_lines
from ._theory import estimate_parameters as estimate_parameters
from ._theory import gap_jacobian as gap_jacobian
from ._theory import steady_wave as steady_wave
from ._walk import synthetic_walk as synthetic_walk
from ._walk import write_deeplabcut as write_deeplabcut

"""The paper's settings and results."""

from math import pi

FPS = 60
LEGS = 31
STEPPING_LEGS = 28
K, K_SPREAD = -2.93, 0.14
R_WAVY, R_WAVY_SPREAD = 0.85, 0.02
K_BOUNDS = (-3.5, -2.5)
PERIOD = 0.76
STANDING = -pi / 2
EXAMPLE_ALPHA, EXAMPLE_BETA = 0.679 * pi, 0.260 * pi
OTHER_WAVENUMBERS = (3.10, 2.93)  # of figure B2
SHOWN_LEGS = [f"leg{number}" for number in range(15, 21)]

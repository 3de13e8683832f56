"""The array type and the constants that all physics shares."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

ZERO_CELSIUS_K = 273.15
STEFAN_BOLTZMANN_W_M2K4 = 5.670374e-8
GAS_CONSTANT_J_MOLK = 8.314462618

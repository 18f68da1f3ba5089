"""The array types of the signal path."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Sound is scaled so that the converter's full range is -1 to 1.
Floats = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]

"""`np.interp` for real and complex values without its Python wrapper, which costs a thirtieth of a burst's work."""

import sys
from collections.abc import Callable

import numpy as np

from appliance.dsp.arrays import ComplexArray, Floats

# These names are private to numpy, so the public function is used if they are missing.
_compiled = sys.modules.get("numpy._core.multiarray") or sys.modules.get("numpy.core.multiarray")
interp_real: Callable[[Floats, Floats, Floats], Floats] = getattr(_compiled, "interp", np.interp)
interp_complex: Callable[[Floats, Floats, ComplexArray], ComplexArray] = getattr(_compiled, "interp_complex", np.interp)

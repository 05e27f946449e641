"""How the gridding loops are compiled, so that a first run waits seconds for them and not a minute.

numba optimises a function again inside each of its callers, and compiles its own code for every
array expression, list and new array. So kernels are plain loops, at most two calls deep, that fill
the arrays they are given. Python does the rest, on many stations or squares at a time.
"""

from functools import partial
from typing import cast

import numpy as np
from numba import njit

# A kernel makes no arrays, so numba need not count references to them (_nrt): threads would wait
# for each other on the counters of those that they share.
kernel = partial(
    njit, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False
)
# Called only by the kernels of its own file, and stored with them.
helper = partial(kernel, cache=False, no_cpython_wrapper=True)

# numba compiles a helper once more for each plain constant that it is given, but not for these.
ZERO, YES, NO = cast(int, np.int64(0)), cast(bool, np.True_), cast(bool, np.False_)

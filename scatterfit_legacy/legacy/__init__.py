"""The legacy routines, with Fortran's names and argument order; lengths are inferred and outputs returned.

`ifail` chooses what an error does: 0 raises `IfailError`, a negative value warns with `IfailWarning`
and returns the code, and a positive one returns the code silently. Each routine's page in the manual lists its codes.
Evaluation points may be scalars or arrays of one shape, and the results have that shape.
At many points, `qs2grd` and its like return the `ier` 1 if any point has it, and otherwise 2 if any has that.

Messages number nodes from 1, as Fortran does. Arrays whose lengths disagree are always a ValueError, and contiguous
float64 arrays are not copied. A call runs to its end in spite of Ctrl-C. It takes its number of threads from the
thread that makes it, so in a pool call ``threadpool_limits`` inside each task, or set OMP_NUM_THREADS.

>>> import numpy as np
>>> x, y = np.random.default_rng(0).random((2, 50))
>>> iq, rq, ifail = e01sgf(x, y, x * y)
>>> q, qx, qy, ifail = e01shf(x, y, x * y, iq, rq, 0.5, 0.4)
>>> [round(float(result), 9) for result in (q, qx, qy)]
[0.2, 0.4, 0.5]
"""

from ._franke_nielson import e01sef, e01sff, fntgen, fntval
from ._ifail import IfailError, IfailWarning
from ._lotps import lotps
from ._nag_any_dimension import e01tkf, e01tlf, e01tmf, e01tnf, e01zmf, e01znf
from ._nag_shepard import e01sgf, e01shf, e01tgf, e01thf
from ._qshep import (
    Cshep2Fit,
    Qshep2Fit,
    Qshep3Fit,
    cs2grd,
    cs2hes,
    cs2val,
    cshep2,
    qs2grd,
    qs2val,
    qs3grd,
    qs3val,
    qshep2,
    qshep3,
)
from ._renka_cline import e01saf, e01sbf
from ._sheppack import QshepmFit, lshep, lshepval, qshepm, qsmval

__all__ = [
    "Cshep2Fit",
    "IfailError",
    "IfailWarning",
    "Qshep2Fit",
    "Qshep3Fit",
    "QshepmFit",
    "cs2grd",
    "cs2hes",
    "cs2val",
    "cshep2",
    "e01saf",
    "e01sbf",
    "e01sef",
    "e01sff",
    "e01sgf",
    "e01shf",
    "e01tgf",
    "e01thf",
    "e01tkf",
    "e01tlf",
    "e01tmf",
    "e01tnf",
    "e01zmf",
    "e01znf",
    "fntgen",
    "fntval",
    "lotps",
    "lshep",
    "lshepval",
    "qs2grd",
    "qs2val",
    "qs3grd",
    "qs3val",
    "qshep2",
    "qshep3",
    "qshepm",
    "qsmval",
]

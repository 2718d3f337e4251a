"""What the tests share. The names that most of them need are gathered here."""

from .comparing import central_differences, close, rms
from .methods import ADAPTIVE, ADAPTIVE_DEFAULTS, BY_NAME, CLASSES, METHODS, every_method, for_methods
from .processes import FIXTURES, ROOT, run_python
from .routines import ROUTINES, every_routine, run_lotps
from .samples import inner_points, lattice, polynomial, sample, smooth

__all__ = [
    "ADAPTIVE",
    "ADAPTIVE_DEFAULTS",
    "BY_NAME",
    "CLASSES",
    "FIXTURES",
    "METHODS",
    "ROOT",
    "ROUTINES",
    "central_differences",
    "close",
    "every_method",
    "every_routine",
    "for_methods",
    "inner_points",
    "lattice",
    "polynomial",
    "rms",
    "run_lotps",
    "run_python",
    "sample",
    "smooth",
]

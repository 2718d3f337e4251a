"""The core's status codes, and their wording for Python users."""

from collections.abc import Sequence
from enum import IntEnum

from ._arrays import Ints, name_rows


class Status(IntEnum):
    """Numbered as in fortran/core/status.f90."""

    SUCCESS = 0
    OUT_OF_MEMORY = 1
    TOO_LARGE = 2
    UNUSABLE_COORDINATE = 3
    COINCIDENT_NODES = 4
    CROWDED_NODES = 5
    FLAT_NODES = 6
    FLAT_NEIGHBOURHOOD = 7
    SINGULAR_SYSTEM = 8
    CROWDED_RECTANGLE = 9
    OVERFLOWED_FIT = 10
    DAMAGED_FIT = 11


_WORDING = {
    Status.TOO_LARGE: "the problem is too large: its node lists would overflow a 32-bit integer",
    Status.CROWDED_NODES: "the nodes in {rows} are too close together for this method to tell apart; "
    "remove one of them, or round the coordinates and pass duplicates='mean'",
    Status.FLAT_NODES: "all the nodes are collinear, so they do not determine a surface",
    Status.OVERFLOWED_FIT: "the values change too fast near {rows} for double precision",
    Status.DAMAGED_FIT: "the stored fit is damaged",
}


class CoreError(ValueError):
    """A failure of the core. Its items number nodes in spatial order, or a rectangle, from 1."""

    def __init__(self, status: int, items: Sequence[int]) -> None:
        super().__init__(status, items)
        self.status = Status(status)
        self.items = [int(item) for item in items if item]

    def __str__(self) -> str:
        return _WORDING.get(self.status, self.status.name.lower().replace("_", " "))

    def explained(self, rows: Ints) -> ValueError:
        """The error for the user, given the input row of each node."""
        if "{rows}" not in str(self):
            return ValueError(str(self))
        return ValueError(str(self).format(rows=name_rows(sorted(rows[item - 1] for item in self.items))))


def check(status: Ints) -> None:
    if status[0] == Status.OUT_OF_MEMORY:
        raise MemoryError("scatterfit_legacy could not allocate its work space")
    if status[0]:
        raise CoreError(int(status[0]), status[1:].tolist())

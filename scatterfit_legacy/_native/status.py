"""The core's status codes, as exceptions."""

from collections.abc import Sequence
from enum import IntEnum

from .core import code


class Status(IntEnum):
    OUT_OF_MEMORY = code("out_of_memory")
    TOO_LARGE = code("too_large")
    UNUSABLE_COORDINATE = code("unusable_coordinate")
    COINCIDENT_NODES = code("coincident_nodes")
    CROWDED_NODES = code("crowded_nodes")
    FLAT_NODES = code("flat_nodes")
    FLAT_NEIGHBOURHOOD = code("flat_neighbourhood")
    SINGULAR_SYSTEM = code("singular_system")
    CROWDED_RECTANGLE = code("crowded_rectangle")
    OVERFLOWED_FIT = code("overflowed_fit")
    DAMAGED_FIT = code("damaged_fit")
    UNKNOWN_RULE = code("unknown_rule")
    BEYOND_THE_POLES = code("beyond_the_poles")


_WORDING = {
    Status.TOO_LARGE: "the problem is too large: its node lists would overflow a 32-bit integer",
    Status.CROWDED_NODES: "the nodes in {rows} are too close together for this method to tell apart; "
    "remove one of them, or round the coordinates and pass duplicates='mean'",
    Status.FLAT_NODES: "all the nodes are collinear, so they do not determine a surface",
    Status.OVERFLOWED_FIT: "the values change too fast near {rows} for double precision",
    Status.DAMAGED_FIT: "the stored fit is damaged",
    Status.BEYOND_THE_POLES: "a query's latitude is beyond ±90°. With geographic=True the first coordinate is the "
    "longitude and the second the latitude, both in degrees: are they swapped?",
}


class CoreError(ValueError):
    """A failure of the core. Its items number nodes in spatial order, or a rectangle, from 1.

    Its text may hold "{rows}", for a caller that knows the nodes' input rows.
    """

    def __init__(self, status: int, items: Sequence[int]) -> None:
        super().__init__(status, items)
        self.status = Status(status)
        self.items = [int(item) for item in items if item]

    def __str__(self) -> str:
        return _WORDING.get(self.status, self.status.name.lower().replace("_", " "))


def check(status: int, culprits: Sequence[int] = ()) -> None:
    if not status:
        return
    if status == Status.OUT_OF_MEMORY:
        raise MemoryError("scatterfit_legacy could not allocate its work space")
    raise CoreError(status, [int(culprit) for culprit in culprits])

"""How the nodes' coordinates were measured and labelled, which values and queries must then match."""

from dataclasses import dataclass, field

from .labels import Indexes
from .units import Unit


@dataclass(frozen=True)
class Space:
    units: tuple[Unit | None, ...]  # of each axis
    indexes: Indexes = field(default_factory=dict)
    crs: str | None = None  # the reference system as WKT, if the points came with one
    names: tuple[str, ...] = ()  # of the columns, for a check when the fit is made

    @property
    def dims(self) -> int:
        return len(self.units)

    @property
    def has_time(self) -> bool:
        return any(unit is not None and unit.is_time for unit in self.units)

    def plain(self) -> "Space":
        """For coordinates that are already converted."""
        return Space((None,) * self.dims)

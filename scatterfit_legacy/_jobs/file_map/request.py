"""What the user asks of a map."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Request:
    path: str
    reading: dict[str, Any] = field(default_factory=dict)  # the keywords of read_points
    # Lengths and places are in the map's system: `to_crs`, or that of `like`, or else the points' own.
    spacing: list[float] | None = None
    region: list[float] | None = None
    like: str | None = None
    to_crs: str | None = None
    method: str = "adaptive"
    power: float | None = None
    smoothing: float | str | None = None
    outliers: str = "keep"
    covariates: dict[str, str] = field(default_factory=dict)  # the raster of each, by its column's name
    clip: str | None = None  # a file of polygons, or "hull"
    max_distance: float | None = None
    bounds: tuple[float | None, float | None] | None = None
    std: bool = False

    def __post_init__(self) -> None:
        splines_own = {
            "power": self.power is not None,
            "smoothing": self.smoothing is not None,
            "outliers": self.outliers != "keep",
            "covariate": bool(self.covariates),
            "std": self.std,
        }
        for name, is_given in splines_own.items():
            if is_given and self.method != "adaptive":
                raise ValueError(f"--{name} is for the method adaptive, not {self.method}")
        for name, given in (("spacing", self.spacing), ("region", self.region), ("to-crs", self.to_crs)):
            if given is not None and self.like is not None:
                raise ValueError(f"--like gives the map's cells and system, so it does not go with --{name}")

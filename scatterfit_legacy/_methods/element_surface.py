"""What the classes that put a finite element on each triangle share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from .._inputs.nodes import Nodes
from .._interpolator import Interpolator
from .._model.common import Common
from .._model.method import Method, Part, Stored, only
from .._native.elements import Jets, Lists
from .._native.mesh import Mesh
from .._native.surface import Surface
from .._native.types import Floats, Ints
from .meshes import corner_rows, load_mesh, store_mesh


class ElementGeometry(NamedTuple):
    mesh: Mesh
    peeled: Ints | None = None
    lists: Lists | None = None  # only a fit needs them, so they are not stored


@dataclass(frozen=True)
class ElementMethod(Method[ElementGeometry, Jets]):
    @abstractmethod
    def build_triangles(self, nodes: Nodes, common: Common) -> ElementGeometry: ...

    @abstractmethod
    def list_neighbours(self, nodes: Nodes, geometry: ElementGeometry, workers: int) -> Lists: ...

    @abstractmethod
    def differentiate(self, nodes: Nodes, lists: Lists, values: Floats, workers: int) -> Jets: ...

    def least_nodes(self, dims: int) -> int:
        return 3

    def build_geometry(self, nodes: Nodes, common: Common) -> ElementGeometry:
        geometry = self.build_triangles(nodes, common)
        return geometry._replace(lists=self.list_neighbours(nodes, geometry, common.threads))

    def fit(self, nodes: Nodes, geometry: ElementGeometry, values: Floats, common: Common) -> Jets:
        lists = geometry.lists or self.list_neighbours(nodes, geometry, common.threads)
        return self.differentiate(nodes, lists, values, common.threads)

    def attach(self, surface: Surface, part: Part[ElementGeometry, Jets], common: Common) -> None:
        part.geometry.mesh.attach(surface, part.nodes.slack, part.nodes.extent is not None)
        part.fit.attach(surface, part.geometry.peeled, common.extrapolate)

    def store(self, geometry: ElementGeometry, fit: Jets) -> tuple[Stored, Stored]:
        return store_mesh(geometry.mesh) | {"peeled": geometry.peeled}, {"jets": fit.terms, "unit": fit.unit}

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[ElementGeometry, Jets]:
        return ElementGeometry(load_mesh(nodes, geometry), geometry["peeled"]), Jets(fit["jets"], fit["unit"])


class ElementSurface(Interpolator):
    _parts: list[Part[ElementGeometry, Jets]]

    @property
    def triangles(self) -> Ints:
        """The corners of each triangle that carries an element, as rows of `points` counted from 0."""
        part = only(self._parts)
        return corner_rows(part.nodes, part.geometry.mesh, part.geometry.peeled)

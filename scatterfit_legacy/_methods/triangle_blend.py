"""What the classes that blend nodal polynomials over triangles share."""

from dataclasses import dataclass
from typing import NamedTuple

from .._inputs.nodes import Nodes
from .._interpolator import Interpolator
from .._model.common import Common
from .._model.method import Method, Part, Stored, only
from .._native.mesh import Mesh, attach_triangle_blend
from .._native.nodal import NodalFit
from .._native.surface import Surface
from .._native.types import Array, Ints
from .meshes import build_mesh, corner_rows, load_mesh, store_mesh
from .nodal import load_nodal, store_nodal


class BlendGeometry(NamedTuple):
    mesh: Mesh
    rq: float = 0.0  # Method II's radius


@dataclass(frozen=True)
class BlendMethod(Method[BlendGeometry, NodalFit]):
    triangles: Array | None

    def nodal_degree(self) -> int:
        return 2

    def mclain_power(self) -> float | None:
        return None

    def build_geometry(self, nodes: Nodes, common: Common) -> BlendGeometry:
        return BlendGeometry(build_mesh(nodes, self.triangles, common.extrapolate, common.threads))

    def attach(self, surface: Surface, part: Part[BlendGeometry, NodalFit], common: Common) -> None:
        part.fit.attach(surface)
        part.geometry.mesh.attach(surface, part.nodes.slack, part.nodes.extent is not None)
        attach_triangle_blend(surface, self.mclain_power())

    def store(self, geometry: BlendGeometry, fit: NodalFit) -> tuple[Stored, Stored]:
        return store_mesh(geometry.mesh) | ({"rq": geometry.rq} if geometry.rq else {}), store_nodal(fit)

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[BlendGeometry, NodalFit]:
        return BlendGeometry(load_mesh(nodes, geometry), geometry.get("rq", 0.0)), load_nodal(fit, self.nodal_degree())


class TriangleBlend(Interpolator):
    _parts: list[Part[BlendGeometry, NodalFit]]

    @property
    def triangles(self) -> Ints:
        """The corners of each triangle (in 3-D, tetrahedron), as rows of `points` counted from 0."""
        part = only(self._parts)
        return corner_rows(part.nodes, part.geometry.mesh)

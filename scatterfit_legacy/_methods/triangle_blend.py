"""What the classes that blend nodal polynomials over triangles share."""

from dataclasses import dataclass
from typing import NamedTuple

from .._inputs.nodes import Nodes
from .._inputs.options import Options
from .._interpolator import Interpolator
from .._model.method import FieldGroup, Method, Stored, only
from .._native.mesh import BlendSurface, Mesh
from .._native.nodal import NodalFit
from .._native.types import Array, Ints
from .meshes import build_mesh, corner_rows, load_mesh, store_mesh
from .shepard import load_nodal, store_nodal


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

    def build_geometry(self, nodes: Nodes, options: Options) -> BlendGeometry:
        return BlendGeometry(build_mesh(nodes, self.triangles, options.extrapolate, options.threads))

    def record(self, group: FieldGroup[BlendGeometry, NodalFit], options: Options) -> BlendSurface:
        return BlendSurface(group.fit, group.geometry.mesh, self.mclain_power())

    def store(self, geometry: BlendGeometry, fit: NodalFit) -> tuple[Stored, Stored]:
        return store_mesh(geometry.mesh) | ({"rq": geometry.rq} if geometry.rq else {}), store_nodal(fit)

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[BlendGeometry, NodalFit]:
        return BlendGeometry(load_mesh(nodes, geometry), geometry.get("rq", 0.0)), load_nodal(fit, self.nodal_degree())


class TriangleBlend(Interpolator):
    _groups: list[FieldGroup[BlendGeometry, NodalFit]]

    @property
    def triangles(self) -> Ints:
        """The corners of each triangle (in 3-D, tetrahedron), as rows of `points` counted from 0."""
        group = only(self._groups)
        return corner_rows(group.nodes, group.geometry.mesh)

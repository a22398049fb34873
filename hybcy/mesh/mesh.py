"""The public `Mesh`: how it is built, read, written, refined and drawn."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import MeshError, warn
from hybcy.io import raw_from_meshio, raw_to_meshio, read_raw, write_raw
from hybcy.io.raw import RawMesh
from hybcy.mesh.ancestry import Ancestry
from hybcy.mesh.input_checks import check_raw_mesh
from hybcy.mesh.mesh_data import MeshData
from hybcy.mesh.refine.refinement import HALVING, Refinement, cell_mask
from hybcy.mesh.refine.vertex_groups import add_entity_groups
from hybcy.mesh.repair.hex_splitting import with_split_hexes
from hybcy.mesh.repair.pipeline import repair_mesh
from hybcy.mesh.repair.working_mesh import Provenance
from hybcy.mesh.true_surface import TrueSurface
from hybcy.reference.cells import HEX_EDGES, TET_EDGES

if TYPE_CHECKING:
    import meshio

_EASED = "eased_distance", "eased_share"


class Mesh(MeshData):
    """Hexes and tets on which a continuous space exists. A mesh is always valid, and never changes.

    A valid mesh keeps the order of its vertices and cells. Repairs append vertices, and unused vertices are
    dropped. Cells are numbered hexes first, then tets.

    Args:
        points: ``(n, 3)`` coordinates.
        hexes, tets: Zero-based corners in VTK order.
        wedges, pyramids: Likewise. They are split to tets.
        repair: If false, a mesh that needs any repair raises.

    Raises:
        MeshError: If the arrays make no mesh, or none that can be repaired.

    Examples:
        >>> mesh = hybcy.Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 6]], tets=[[0, 1, 2, 3]])
        >>> round(mesh.volume, 9)
        1.0
    """

    _surface: TrueSurface | None = None

    def __init__(
        self,
        points: ArrayLike,
        hexes: ArrayLike | None = None,
        tets: ArrayLike | None = None,
        *,
        wedges: ArrayLike | None = None,
        pyramids: ArrayLike | None = None,
        repair: bool = True,
    ) -> None:
        blocks = {"hex": hexes, "tet": tets, "wedge": wedges, "pyramid": pyramids}
        cells: dict[str, Any] = {shape: block for shape, block in blocks.items() if block is not None}
        self._build(RawMesh(points, cells), repair)  # type: ignore[arg-type]

    @classmethod
    def from_raw(
        cls,
        raw: RawMesh,
        repair: bool = True,
        earlier_repairs: Mapping[str, int] | None = None,
        surface: TrueSurface | None = None,
    ) -> Self:
        """Check and repair a raw mesh. A CAD part brings its `earlier_repairs` and its true `surface`."""
        mesh = cls.__new__(cls)
        try:
            cls._build(mesh, raw, repair, earlier_repairs)
        except MeshError as error:
            if raw.source:
                error.args = (f"{raw.source}: {error}",)
            raise
        mesh._surface = surface and surface.renumbered(mesh.provenance.vertices)  # noqa: SLF001
        return mesh

    def _build(self, raw: RawMesh, repair: bool, earlier_repairs: Mapping[str, int] | None = None) -> None:
        work = repair_mesh(check_raw_mesh(raw), repair)
        history = work.history()
        self._adopt(work, replace(history, repairs={**(earlier_repairs or {}), **history.repairs}))
        self._provenance = Provenance(work.numbers, work.origins)

    @property
    def provenance(self) -> Provenance:
        """The map between the input's numbering and this mesh's. A refined mesh has none."""
        return self._provenance

    def split_hexes(self, share: float, seed: int = 0) -> Self:
        """The same solid with a share of its hexes, chosen at random, split into tets.

        Groups and the curved surface carry over. Where a new tet would fold, the result is repaired as usual.

        Args:
            share: From 0 to 1.
            seed: Chooses the hexes.

        Examples:
            >>> hybcy.cube_mesh(2, split=0).split_hexes(1)
            <Mesh of 0 hexes and 48 tets, ...>
        """
        return self.from_raw(with_split_hexes(self.to_raw(), share, seed), surface=self._surface)

    def refine(self, cells: ArrayLike | None = None) -> Self:
        """A finer mesh of the same solid, with the same groups. That of a CAD part gets its new nodes on the part.

        Args:
            cells: A mask or the numbers of the cells to halve in size, hexes first. Hexes among them and beside them
                become tets, and neighbours are bisected to fit. By default each hex gives eight hexes, and each tet
                eight tets.

        Examples:
            >>> len(mesh.refine().tets)
            8
        """
        is_marked = None if cells is None else cell_mask(cells, len(self.hexes) + len(self.tets))
        return self.bisected(None if is_marked is None or is_marked.all() else HALVING * is_marked)

    def bisected(self, counts: Ints | None, across: Mask | None = None) -> Self:
        """Bisect each cell `counts` times. With None, divide every cell into eight.

        Args:
            across: ``[hex, axis]``. Halve these hexes instead, with all of their sheets, where those meet no tet.
        """
        ancestry = self._lineage
        earlier = {group: name for name, group in self._groups.items()}
        ancestry = replace(ancestry, groups={**ancestry.groups, **earlier, self.boundary: None})
        raw = replace(self.to_raw(), groups=add_entity_groups(self), mid_nodes=self.mid_nodes)
        refinement = Refinement(raw, ancestry)
        if counts is None:
            refinement.divide_all()
        else:
            refinement.bisect(counts if across is None else refinement.halve_sheets(across, counts))
        work = refinement.finish()
        mesh = type(self).__new__(type(self))
        if work.curving and self._curving:
            eased = {name: max(getattr(each, name) for each in (work.curving, self._curving)) for name in _EASED}
            work.curving = replace(work.curving, **eased)
        repairs = Counter(self._history.repairs) + work.repairs
        mesh._adopt(work, replace(self._history, repairs=dict(repairs)), refinement.ancestry)  # noqa: SLF001
        return mesh

    def waviness(self, cells: Ints) -> Floats:
        """How far the edges of some cells leave the CAD part, over their length; 0 where that is not known."""
        if self.mid_nodes is None or not (self._surface or (self._ancestry and self._ancestry.surface)):
            return np.zeros(len(cells))
        n_hexes, edges = len(self.hexes), np.empty((len(cells), 12, 2), np.int32)
        edges[cells < n_hexes] = self.hexes[cells[cells < n_hexes]][:, HEX_EDGES]
        edges[cells >= n_hexes] = self.tets[cells[cells >= n_hexes] - n_hexes][:, np.tile(TET_EDGES, (2, 1))]
        return self._lineage.waviness(self.points, edges, self.mid_nodes)

    @property
    def _lineage(self) -> Ancestry:
        return self._ancestry or Ancestry.first(self.points, self.boundary.quads, self.mid_nodes, self._surface)

    @classmethod
    def from_meshio(cls, mesh: "meshio.Mesh", *, repair: bool = True) -> Self:
        """The volume cells and the groups of a meshio mesh.

        Args:
            mesh: Its cell sets, point sets and tag arrays become groups.
            repair: If false, a mesh that needs any repair raises.

        Examples:
            >>> hybcy.Mesh.from_meshio(mesh.to_meshio()).tets.shape
            (1, 4)
        """
        return cls.from_raw(raw_from_meshio(mesh), repair)

    def to_meshio(self) -> "meshio.Mesh":
        """The cells and groups as a meshio mesh. The cells are straight.

        Examples:
            >>> mesh.to_meshio().cells[0].type
            'tetra'
        """
        if self.mid_nodes is not None:
            warn("meshio gets the cells straight, so the curved surface is lost; .msh and .vtu files keep it")
        return raw_to_meshio(self.to_raw())

    def write(self, path: str | PathLike[str]) -> None:
        """Write the cells and groups in the format that the extension names.

        Args:
            path: ``.msh`` and ``.vtu`` keep everything.

        Examples:
            >>> mesh.write("tet.vtu")
        """
        write_raw(path, self.to_raw())

    def plot(self, path: str | PathLike[str] | None = None, **options: Any) -> Any:
        """Draw the mesh, and write the picture to `path` if one is given. Needs the extra ``plot``.

        Args:
            path: A ``.png``, ``.jpg``, ``.svg`` or ``.pdf`` file.
            options: Such as `view`, `cut` and `groups`; see :doc:`pictures`.

        Returns:
            A Matplotlib figure.

        Examples:
            >>> figure = mesh.plot("tet.png", view="+x", width=300)
        """
        from hybcy.mesh.pictures import plot_mesh

        return plot_mesh(self, path, **options)

    def __repr__(self) -> str:
        return (
            f"<Mesh of {len(self.hexes):,} hexes and {len(self.tets):,} tets, "
            f"with {len(self.points):,} vertices and {len(self.junctions):,} junctions>"
        )


def read_mesh(path: str | PathLike[str], *, repair: bool = True) -> Mesh:
    """Read a mesh with its groups. The file's content and extension tell the format.

    Args:
        path: A file in one of the manual's formats.
        repair: If false, a mesh that needs any repair raises.

    Raises:
        MeshError: If the file cannot be read, or its mesh cannot be made valid.

    Examples:
        >>> hybcy.cube_mesh(2).write("cube.msh")
        >>> len(hybcy.read_mesh("cube.msh").groups)
        6
    """
    return Mesh.from_raw(read_raw(path), repair)

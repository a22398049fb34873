"""Opens a part, bonds its solids and names them. Nothing here depends on the size."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import gmsh

from hybcy.cad.worker.gmsh_model import Entity, bounded_by, group_members
from hybcy.cad.worker.stl_solids import open_stl
from hybcy.errors import warn

#: What exporters call a solid that its designer gave no name, and names that mean something else here.
_NO_NAME = re.compile(r"Open CASCADE STEP translator.*|=>.*|solid|compound|shapes|none|", re.I)
_RESERVED = re.compile(r"boundary|(solid|face)_\d+")


@dataclass(frozen=True)
class Part:
    """The part in Gmsh's current model. `volume` is None with Gmsh's built-in kernel, which cannot measure it."""

    path: Path
    is_script: bool
    volume: float | None
    repairs: dict[str, int]

    @property
    def is_faceted(self) -> bool:
        return self.path.suffix.lower() == ".stl"


def load(path: Path) -> Part:
    repairs: dict[str, int] = {}
    volume, is_script = None, path.suffix.lower() == ".geo"
    if path.suffix.lower() == ".stl":
        volume = open_stl(path)
    else:
        gmsh.open(str(path))
        gmsh.model.mesh.clear()  # a script may have made one
    solids = gmsh.model.getEntities(3)
    if not solids:
        raise ValueError("it holds no solid, only surfaces or nothing at all")
    labels = {solid: _label(solid) for solid in solids}
    pieces = {solid: [solid] for solid in solids}
    if set(solids) <= set(gmsh.model.occ.getEntities(3)):
        if len(solids) > 1:
            repairs, pieces = _bond(solids)
        volume = sum(abs(gmsh.model.occ.getMass(*solid)) for solid in gmsh.model.getEntities(3))
    is_named = bool(gmsh.model.getPhysicalGroups(3))
    _name_by_number()
    if not is_named:
        _name_by_label(labels, pieces, path.name)
    # Scripts often leave construction faces. In other files, loose faces are mostly a body that did not close.
    if not is_script and (n_loose := sum(not bounded_by(face) for face in gmsh.model.getEntities(2))):
        warn(f"{path.name} has faces that bound no solid, and they are left out: {n_loose:,}")
    if (scale := gmsh.option.getNumber("Mesh.ScalingFactor")) != 1:
        warn(f"{path.name} sets Mesh.ScalingFactor = {scale:g}, which is not applied; scale the part with Dilate")
    return Part(path, is_script, volume, repairs)


def _shared_faces() -> list[list[int]]:
    return [solids for face in gmsh.model.getEntities(2) if len(solids := bounded_by(face)) > 1]


def _label(solid: Entity) -> str:
    """A solid's name in a STEP file. Gmsh gives its path through the assembly, and may add a material and a density."""
    name = gmsh.model.getEntityName(*solid).partition(" & ")[0].rpartition("/")[2].replace('"', "'").strip()
    return "" if _NO_NAME.fullmatch(name) or not name.isprintable() else name


def _name_by_number() -> None:
    for dimension, kind in (2, "face"), (3, "solid"):
        if not gmsh.model.getPhysicalGroups(dimension):
            for number, entity in enumerate(gmsh.model.getEntities(dimension), 1):
                if dimension == 3 or bounded_by(entity):
                    gmsh.model.addPhysicalGroup(dimension, [entity[1]], name=f"{kind}_{number}")


def _name_by_label(labels: dict[Entity, str], pieces: dict[Entity, list[Entity]], source: str) -> None:
    """Solids of one label share a group, which holds the pieces that bonding has made of them."""
    for label in dict.fromkeys(filter(None, labels.values())):
        tags = {tag for solid, own in labels.items() if own == label for _, tag in pieces[solid]}
        numbers = [number for number, (_, tag) in enumerate(gmsh.model.getEntities(3), 1) if tag in tags]
        if not _RESERVED.fullmatch(label):
            gmsh.model.addPhysicalGroup(3, sorted(tags), name=label)
        elif (given := ", ".join(f"solid_{number}" for number in numbers)) != label:
            warn(f"What {source} calls {label!r} is {given} here, as that name has another meaning")


def _bond(solids: list[Entity]) -> tuple[dict[str, int], dict[Entity, list[Entity]]]:
    """Make solids that touch share faces, and update the groups. Returns repair counts and each entity's pieces."""
    model, n_shared = gmsh.model, len(_shared_faces())
    groups = {(*group, model.getPhysicalName(*group)): group_members(*group) for group in model.getPhysicalGroups()}
    entities = list(dict.fromkeys([*solids, *(member for members in groups.values() for member in members)]))
    # Gmsh loses track of a solid's own faces and edges, but can say what became of copies of them.
    shapes = [entity if entity[0] == 3 else model.occ.copy([entity])[0] for entity in entities]
    pieces = dict(zip(entities, model.occ.fragment(shapes, [])[1], strict=True))
    model.occ.synchronize()
    model.removePhysicalGroups()
    for _, _, name in groups:  # remove all names first, since a name is removed from every dimension at once
        model.removePhysicalName(name)
    for (dimension, tag, name), members in groups.items():
        tags = {piece for member in members for _, piece in pieces[member]}
        model.addPhysicalGroup(dimension, sorted(tags), tag, name)

    shared = _shared_faces()
    joined = {(3, tag) for tags in shared for tag in tags} if len(shared) > n_shared else set()
    owners = Counter(piece for solid in solids for piece in pieces[solid])
    counts = {
        "solids bonded to others": sum(not joined.isdisjoint(pieces[solid]) for solid in solids),
        "overlaps of solids, meshed once": sum(count > 1 for count in owners.values()),
    }
    return {repair: count for repair, count in counts.items() if count}, pieces

"""Opens a part, prepares its solids and names them. Nothing here depends on the size."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import gmsh

from hybcy.cad.worker.gmsh_model import Entity, bounded_by, group_members
from hybcy.cad.worker.solid_editing import Bonds, bond_solids, part_solids, sew_faces, share_entities
from hybcy.cad.worker.stl_solids import open_stl
from hybcy.errors import warn

#: What exporters call a solid that its designer gave no name, and names that mean something else here.
_NO_NAME = re.compile(r"Open CASCADE STEP translator.*|=>.*|solid|compound|shapes|none|", re.I)
_RESERVED = re.compile(r"boundary|(solid|face)_\d+")
_SOLIDS_NAMED = 8


@dataclass(frozen=True)
class Part:
    """The part in Gmsh's current model. Gmsh's built-in kernel cannot measure, and leaves `volumes` empty."""

    path: Path
    is_script: bool
    #: By the tag of each solid.
    volumes: dict[int, float]
    repairs: dict[str, int]
    has_overlaps: bool

    @property
    def is_faceted(self) -> bool:
        return self.path.suffix.lower() == ".stl"


def load(path: Path, bond: bool) -> Part:
    volumes, is_script = {}, path.suffix.lower() == ".geo"
    if path.suffix.lower() == ".stl":
        volumes = open_stl(path)
    else:
        gmsh.open(str(path))
        gmsh.model.mesh.clear()  # a script may have made one
    is_loose = not is_script and not gmsh.model.getEntities(3) and bool(gmsh.model.occ.getEntities(2))
    if is_loose:
        sew_faces()
    solids = gmsh.model.getEntities(3)
    if not solids:
        raise ValueError("it holds no solid, only surfaces that do not close, or nothing at all")
    labels = {solid: _label(solid) for solid in solids}
    bonds = Bonds({solid: [solid] for solid in solids}, [], [])
    is_exact = set(solids) <= set(gmsh.model.occ.getEntities(3))
    if is_exact and bond and len(solids) > 1:
        bonds = bond_solids(solids)
    elif not bond and share_entities(solids):
        if not is_exact:
            raise ValueError('its solids share faces or edges, and only SetFactory("OpenCASCADE") lets them be parted')
        bonds = Bonds(part_solids(solids), [], [])
    if is_exact:
        volumes = {tag: abs(gmsh.model.occ.getMass(3, tag)) for _, tag in gmsh.model.getEntities(3)}
    is_named = bool(gmsh.model.getPhysicalGroups(3))
    _name_by_number()
    if not is_named:
        _name_by_label(labels, bonds.pieces, path.name)
    if bonds.joined or bonds.overlaps:
        warn(_describe_bonds(bonds, path.name))
    # Scripts often leave construction faces. In other files, loose faces are mostly a body that did not close.
    if not is_script and (n_loose := sum(not bounded_by(face) for face in gmsh.model.getEntities(2))):
        warn(f"{path.name} has faces that bound no solid, and they are left out: {n_loose:,}")
    if (scale := gmsh.option.getNumber("Mesh.ScalingFactor")) != 1:
        warn(f"{path.name} sets Mesh.ScalingFactor = {scale:g}, which is not applied; scale the part with Dilate")
    repairs = {
        "solids sewn from loose faces": is_loose * len(solids),
        "solids bonded to others": len(bonds.joined),
        "overlaps of solids, meshed once": len(bonds.overlaps),
    }
    return Part(
        path, is_script, volumes, {repair: count for repair, count in repairs.items() if count}, bool(bonds.overlaps)
    )


def _describe_bonds(bonds: Bonds, source: str) -> str:
    def names(pieces: list[Entity]) -> str:
        found = list(dict.fromkeys(name_of_solid(tag) for _, tag in sorted(pieces)))
        return ", ".join(found[:_SOLIDS_NAMED]) + f" and {len(found) - _SOLIDS_NAMED:,} more" * (
            len(found) > _SOLIDS_NAMED
        )

    pieces = Counter(piece for solid in {*bonds.joined, *chain(*bonds.overlaps)} for piece in bonds.pieces[solid])
    overlaps = [piece for piece, count in pieces.items() if count > 1]
    return (
        f"Solids of {source} that touch are bonded, as if welded: {names(list(pieces))}. "
        + f"Some overlap, and each overlap is meshed once, as a solid of its own: {names(overlaps)}. " * bool(overlaps)
        + "If they only rest on each other, as a pin in its bore does, the stresses there are wrong; "
        "bond=False meshes each on its own"
    )


def name_of_solid(solid: int) -> str:
    """As a user knows it: by the name of its smallest group, or else by Gmsh's number."""
    groups = sorted(gmsh.model.getPhysicalGroupsForEntity(3, solid), key=lambda tag: len(group_members(3, tag)))
    return next(filter(None, (gmsh.model.getPhysicalName(3, tag) for tag in groups)), f"volume {solid}")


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

"""Random models that combine all features, each stated in any frame, numbering and units.

A model is a row of up to three blocks along x. It conducts heat, and then deforms. To add a feature, write a function
of the model and of a random generator, and put it in one of the lists at the end.
"""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
from hybrids import CONTINUOUS, curved, rotation
from scipy.spatial.transform import Rotation

import hybcy
from hybcy.io.groups import Group
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.raw import RawMesh
from hybcy.reference.cells import HEX_EDGES, HEX_FACES
from hybcy.reference.grid import grid

CHANGES = ("rotation", "numbering", "units", "free state")
#: The lowest and highest corner of each place in a block, as shares of the block.
PLACES = {
    "x0": ((0, 0, 0), (0, 1, 1)),
    "x1": ((1, 0, 0), (1, 1, 1)),
    "y0": ((0, 0, 0), (1, 0, 1)),
    "y1": ((0, 1, 0), (1, 1, 1)),
    "z0": ((0, 0, 0), (1, 1, 0)),
    "half a base": ((0, 0, 0), (0.5, 1, 0)),
    "half a face": ((0.5, 0, 1), (1, 1, 1)),
    "inner plane": ((0.5, 0, 0), (0.5, 1, 1)),
    "hinge": ((0, 0, 0), (0, 1, 0)),
    "line": ((1, 0, 1), (1, 1, 1)),
    "inner line": ((0.5, 0.5, 0), (0.5, 0.5, 1)),
    "point": ((1, 1, 1), (1, 1, 1)),
    "left": ((0, 0, 0), (0.5, 1, 1)),
    "right": ((0.5, 0, 0), (1, 1, 1)),
}
#: Powers of length, force, time and temperature.
LENGTH, FORCE, MOMENT, STRESS, FORCE_DENSITY = (1, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0), (-2, 1, 0, 0), (-3, 1, 0, 0)
TIME, RATE, ACCELERATION, DENSITY = (0, 0, 1, 0), (0, 0, -1, 0), (1, 0, -2, 0), (-4, 1, 2, 0)
DEGREE, EXPANSION, CAPACITY, CONDUCTIVITY = (0, 0, 0, 1), (0, 0, 0, -1), (-2, 1, 0, -1), (0, 1, -1, -1)
POWER, FLUX, SOURCE, FILM = (1, 1, -1, 0), (-1, 1, -1, 0), (-2, 1, -1, 0), (-1, 1, -1, -1)
#: Rotations that take a hex's and a tet's corners onto each other.
_HEX_TURNS, _TET_TURNS = ([1, 2, 3, 0, 5, 6, 7, 4], [3, 2, 6, 7, 0, 1, 5, 4]), ([1, 2, 0, 3], [0, 2, 3, 1])


@dataclass
class FreeState:
    """A state without stress or flux. A feature that forbids a part of it clears that, before any other uses it."""

    #: Added to every temperature.
    zero: float
    #: A uniform rise above the temperature of no strain.
    rise: float
    shift: np.ndarray
    spin: np.ndarray
    expansion: np.ndarray = field(default_factory=lambda: 1e-5 * np.eye(3))

    def displacement(self, points):
        return self.shift + np.cross(self.spin, points) + self.rise * points @ self.expansion


class Model:
    """The model of a seed, under some of the `CHANGES`. Features choose their values in the unchanged frame and units.

    Attributes:
        features: The names of those that it has.
        supports, thermostats: The places that are held in the elastic and in the heat problem.
        stated: The total and the point of action that some loads must have, by the load's kind.
    """

    def __init__(self, seed, changes=()):
        self.seed, self.changes, self.features = seed, changes, []
        random = self.generator("frame")
        self.keeps_z = random.random() < 0.25
        turn = Rotation.from_rotvec((0, 0, random.uniform(0, 6))).as_matrix() if self.keeps_z else rotation(seed)
        origin, units = 10 * random.normal(size=3), 10 ** (random.uniform(-1, 1, 4) * (4, 8, 3, 1))
        self.turn, self.origin = (turn, origin) if "rotation" in changes else (np.eye(3), np.zeros(3))
        self.units = units if "units" in changes else np.ones(4)
        size = 10 ** random.uniform(0, 2) * ("free state" in changes)
        self.free = FreeState(300 * size, 30 * size, *(1e-3 * size * random.normal(size=(2, 3))))

        random = self.generator("blocks")
        self.kind, self.form = pick(random, CONTINUOUS), pick(random, ["group", "predicate", "condition", "vertices"])
        self.boxes = np.array([[(k, 0, 0), (k + 1, 1, 1)] for k in range(random.integers(1, 4))], float)
        self.last, self.shape, self.share, self.refine = len(self.boxes) - 1, None, 0.0, lambda mesh: mesh
        self.keeps_vertex_order = self.keeps_corners = False
        self.add(MESH_FEATURES)
        self.mesh = self.refine(self._place_mesh(self._build_mesh(random)))
        self.supports, self.thermostats, self.stated = [], [], {}
        self.heat_constants = {"conductivity": self.unit(CONDUCTIVITY), "capacity": self.unit(CAPACITY)}
        self.constants = {"young": 1e5 * self.unit(STRESS), "poisson": 0.3, "density": self.unit(DENSITY)}
        self.constants["expansion"] = 1e-5 * self.unit(EXPANSION)
        self.add(MATERIAL_FEATURES)
        self.heat = hybcy.Poisson(self.kind(self.mesh), **self.heat_constants)
        self.solid = hybcy.Elasticity(self.kind(self.mesh), **self.constants)
        self.add(CONDITION_FEATURES)

    def __deepcopy__(self, memo):
        """Problems copy what their functions read, which would be the whole model each time."""
        return self

    def generator(self, name):
        """Each name has its own numbers, so that a new feature leaves the others as they were."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def add(self, features):
        for feature, chance in features:
            random = self.generator(feature.__name__)
            if random.random() < chance and feature(self, random) is not False:
                self.features.append(feature.__name__)

    def unit(self, powers):
        return float(np.prod(self.units ** np.array(powers)))

    def vector(self, value, powers):
        return np.asarray(value) @ self.turn.T * self.unit(powers)

    def tensor(self, value, powers):
        return self.turn @ value @ self.turn.T * self.unit(powers)

    def degrees(self, value):
        return (value + self.free.zero) * self.unit(DEGREE)

    def outwards(self, points):
        return self.vector(points, LENGTH) + self.origin * self.unit(LENGTH)

    def inwards(self, points):
        return (points / self.unit(LENGTH) - self.origin) @ self.turn

    def function(self, of_points):
        """``f(x, y, z)``, from a function of ``(n, 3)`` points in the unchanged frame."""
        return lambda x, y, z: of_points(self.inwards(np.column_stack([x, y, z]))).T

    def locate(self, block, shares):
        """Points in the unchanged frame, from shares of a block."""
        low, high = self.boxes[block]
        points = np.atleast_2d(low + np.asarray(shares) * (high - low))
        return self.shape(points) if self.shape else points

    def place(self, block, name, form=None):
        """A place, as the model's form of saying where. Positions cannot tell touching blocks apart."""
        form, (low, high) = form or self.form, self.locate(block, PLACES[name])
        touches = (block > 0 and PLACES[name][0][0] == 0) or (block < self.last and PLACES[name][1][0] == 1)
        if form == "vertices" and name not in ("left", "right"):
            return f"{block} {name} vertices"
        if form in ("group", "vertices") or self.shape or touches:
            return f"{block} {name}"
        if form == "predicate":
            return self.function(lambda points: is_inside(points, low, high))
        origin, slopes = self.outwards(np.zeros(3)), self.turn.T / self.unit(LENGTH)
        sides = [
            " + ".join(f"({axis} - {at:.17g})*{c:.17g}" for axis, at, c in zip("xyz", origin, row, strict=True))
            for row in slopes
        ]
        return " and ".join(f"{a:.17g} <= {side} <= {b:.17g}" for side, a, b in zip(sides, low, high, strict=True))

    def by_group(self, draw):
        return {f"{block} {half}": draw() for block in range(len(self.boxes)) for half in ("left", "right")}

    def scalar_field(self, random, convert, kinds=("uniform", "by group", "smooth", "jump")):
        """A quantity between 1 and 2, which is converted to the model's units."""
        kind, wave, step = pick(random, kinds), random.normal(size=3), 10 ** random.uniform(-2, 0)
        if kind == "uniform":
            return convert(1 + step)
        if kind == "smooth":
            return self.function(lambda points: convert(1.5 + 0.1 * points @ wave / np.abs(wave).sum()))
        if kind == "by group" or self.shape:
            return self.by_group(lambda: convert(random.uniform(1, 2)))
        return self.function(lambda points: convert(1 + step * (points[:, 0] > 0.5)))

    def fix(self, block, name, value=(0, 0, 0), axes="xyz"):
        moved = self.function(lambda points: self.vector(value + self.free.displacement(points), LENGTH))
        self.supports.append(self.place(block, name))
        self.solid.fix(self.supports[-1], moved, axes)

    def slide(self, block, name):
        """The free state must keep the face in its surface."""
        axis, free = "xyz".index(name[0]), self.free
        free.shift[axis], free.spin = 0, free.spin * np.eye(3)[axis]
        if free.expansion[0, 1] or self.boxes[block, 0, axis]:
            free.rise = 0
        if self.shape and axis == 0:
            free.rise = free.shift[1] = free.spin[0] = 0
        if self.shape and axis == 1 and self.boxes[block, 0, 1]:
            free.shift[0] = free.spin[1] = 0
        self.supports.append(self.place(block, name))
        self.solid.slide(self.supports[-1])

    def _build_mesh(self, random):
        points, hexes, groups = np.empty((0, 3)), np.empty((0, 8), int), {}
        for block, (low, high) in enumerate(self.boxes):
            planes = [np.sort([0, 0.5, 1, *random.uniform(0.15, 0.35, random.integers(2))]) for _ in range(3)]
            shares, cells = grid(*planes)
            for name, corners in PLACES.items():
                is_in, own = is_inside(shares, *corners), cells + len(points)
                groups[f"{block} {name}"] = _group_of(np.count_nonzero(np.subtract(*corners)), is_in[cells], own, hexes)
                groups[f"{block} {name} vertices"] = Group(vertices=len(points) + np.flatnonzero(is_in))
            is_loose = shares % 0.5 != 0
            is_loose[:, 2] = shares[:, 2] % 1 != 0
            shares += random.uniform(-0.04, 0.04, shares.shape) * is_loose
            points, hexes = np.vstack([points, low + shares * (high - low)]), np.vstack([hexes, cells + len(points)])
        mesh = hybcy.Mesh.from_raw(RawMesh(points, {"hex": hexes}, groups=groups), repair=False)
        mesh = curved(mesh, self.shape) if self.shape else mesh
        return mesh.split_hexes(self.share, self.seed)

    def _place_mesh(self, mesh):
        """The mesh in the model's frame and numbering."""
        random, raw, is_shuffled = self.generator("numbering"), mesh.to_raw(), "numbering" in self.changes
        order = random.permutation if is_shuffled else np.arange
        old = (np.arange if self.keeps_vertex_order else order)(len(raw.points))
        new, rows = np.argsort(old), [order(len(mesh.hexes)), order(len(mesh.tets))]
        cells = {"hex": new[mesh.hexes[rows[0]]], "tet": new[mesh.tets[rows[1]]]}
        for table, turns in zip(cells.values(), (_HEX_TURNS, _TET_TURNS), strict=True):
            for turn in turns * 3 * (is_shuffled and not self.keeps_corners):
                chosen = random.random(len(table)) < 0.5
                table[chosen] = table[chosen][:, turn]
        new_cells = np.argsort(np.append(rows[0], len(mesh.hexes) + rows[1]))
        groups = {
            name: Group(**{part: (new_cells if part == "cells" else new)[each] for part, each in group.parts().items()})
            for name, group in raw.groups.items()
        }
        mid_nodes = raw.mid_nodes and MidNodes(
            *(Middles(new[each.vertices], self.outwards(each.positions)) for each in vars(raw.mid_nodes).values())
        )
        placed = replace(raw, points=self.outwards(raw.points[old]), cells=cells, groups=groups, mid_nodes=mid_nodes)
        return hybcy.Mesh.from_raw(placed, repair=False)


def _group_of(dimension, is_in, hexes, earlier):
    """The cells, faces, edges or vertices of some hexes whose corners are all marked."""
    if dimension == 3:
        return Group(cells=len(earlier) + np.flatnonzero(is_in.all(axis=1)))
    if dimension == 0:
        return Group(vertices=np.unique(hexes[is_in]))
    part, local = ("quads", HEX_FACES) if dimension == 2 else ("edges", HEX_EDGES)
    rows = hexes[:, local][is_in[:, local].all(axis=2)]
    return Group(**{part: rows[np.unique(np.sort(rows), axis=0, return_index=True)[1]]})


def pick(random, choices):
    return choices[random.integers(len(choices))]


def is_inside(points, low, high):
    return ((points > np.array(low) - 1e-7) & (points < np.array(high) + 1e-7)).all(axis=-1)


def random_tensor(random):
    axes = rotation(random.integers(1000))
    return axes * random.uniform(0.5, 2, 3) @ axes.T


def narrow_block(model, random):
    """The last block covers only a part of its neighbour's face."""
    if not model.last:
        return False
    model.boxes[-1, :, 1:] += random.uniform(0.05, 0.3, (2, 2)) * [[1], [-1]]
    return True


def gap(model, random):
    model.boxes[1:, 0, 0] += random.uniform(0.001, 0.02)
    return model.last > 0


def curved_cells(model, random):
    """The blocks become pieces of rings, one round the other."""
    radius = random.uniform(1, 3)

    def bend(points):
        x, y, z = points.T
        return np.column_stack([(radius + x) * np.cos(y / 2) - radius, (radius + x) * np.sin(y / 2), z])

    model.shape = bend


def tets(model, random):
    model.share = pick(random, [0.2, 0.5, 1.0])


def even_refinement(model, random):
    """The order of a tet's corners chooses between inner edges of equal length, so that order stays."""
    if model.last > 1:
        return False
    model.refine, model.keeps_corners = hybcy.Mesh.refine, model.share > 0
    return True


def local_refinement(model, random):
    """The vertices' numbers choose the diagonals of a split hex, so those numbers stay."""
    centre = model.outwards(model.locate(random.integers(model.last + 1), random.random(3)))

    def refine(mesh):
        centres = np.vstack([mesh.points[cells].mean(axis=1) for cells in (mesh.hexes, mesh.tets)])
        return mesh.refine(np.argsort(np.linalg.norm(centres - centre, axis=1))[:2])

    model.refine, model.keeps_vertex_order = refine, True


def several_materials(model, random):
    model.constants["young"] = model.scalar_field(random, lambda value: value**3 * 1e5 * model.unit(STRESS))
    model.constants["poisson"] = pick(random, [0.0, 0.45, model.by_group(lambda: pick(random, [0.0, 0.2, 0.4]))])
    model.constants["density"] = model.scalar_field(random, lambda value: value * model.unit(DENSITY))
    for name, powers in ("conductivity", CONDUCTIVITY), ("capacity", CAPACITY):
        model.heat_constants[name] = model.scalar_field(random, lambda value, p=powers: value * model.unit(p))


def anisotropy(model, random):
    def draw():
        young, shear = random.uniform([[1e5], [3e4]], [[4e5], [9e4]], (2, 3)) * model.unit(STRESS)
        axes = np.eye(3) if random.random() < 0.5 else rotation(random.integers(1000))
        return hybcy.orthotropic(young, np.full(3, pick(random, [0, 0.2])), shear, axes[:2] @ model.turn.T)

    model.constants.update(young=None, poisson=None, stiffness=pick(random, [draw(), model.by_group(draw)]))
    model.heat_constants["conductivity"] = model.by_group(lambda: model.tensor(random_tensor(random), CONDUCTIVITY))


def uneven_expansion(model, random):
    if random.random() < 0.5:
        model.free.expansion = 1e-5 * random_tensor(random)
        model.constants["expansion"] = model.tensor(model.free.expansion, EXPANSION)
    else:
        model.free.rise = 0
        model.constants["expansion"] = model.scalar_field(random, lambda value: 1e-5 * value * model.unit(EXPANSION))


def enhanced_hexes(model, random):
    if model.kind is hybcy.Hyb2:
        return False
    model.constants["formulation"] = "enhanced"
    return True


def body_force(model, random):
    model.constants["body_force"] = model.vector(random.normal(size=3), FORCE_DENSITY)


def source(model, random):
    model.heat_constants["source"] = model.scalar_field(random, lambda value: value * model.unit(SOURCE))


def ties(model, random):
    for block in range(model.last):
        sides = random.permutation([f"{block} x1", f"{block + 1} x0"]).tolist()
        model.heat.tie(*sides)
        model.solid.tie(*sides)
    return model.last > 0


def fixed_temperatures(model, random):
    """Two sides of a tie cannot have different temperatures."""
    far = pick(random, ["x1", "half a face", "inner plane", "line", "inner line", "point", "right"])
    for block, name in [(0, "x0"), (0, "y0"), (model.last, far)][: random.integers(1, 4)]:
        model.thermostats.append(model.place(block, name))
        model.heat.fix(model.thermostats[-1], model.degrees(random.uniform(0, 3)))


def flux(model, random):
    density, (low, high) = random.uniform(1, 5), model.locate(model.last, PLACES["half a face"])
    model.heat.flux(model.place(model.last, "half a face"), density * model.unit(FLUX))
    if not model.shape:
        model.stated["flux"] = density * np.prod((high - low)[:2]), (low + high) / 2


def convection(model, random):
    film = model.scalar_field(random, lambda value: value * model.unit(FILM), ("uniform", "by group", "smooth"))
    model.heat.convection(model.place(random.integers(model.last + 1), "y1"), film, model.degrees(random.uniform(0, 9)))


def rigid_place(model, random):
    model.free.rise = 0
    model.solid.rigid(model.place(model.last, pick(random, ["x1", "x1", "half a face", "right"])))


def symmetry_plane(model, random):
    for block in range(random.integers(model.last + 1) + 1):
        model.slide(block, "z0" if model.seed % 2 else "y0")


def supports(model, random):
    choices = [([], ["x0"]), (["x0", "y0", "z0"], []), (["x0"], ["hinge"])]
    # These would hold a rigid place in the same block, and so leave nothing to deform.
    if model.last or "rigid_place" not in model.features:
        choices += [([], ["x0", "y0"]), ([], ["left"]), (["z0"], ["half a base"])]
    sliding, fixed = pick(random, choices)
    for name in sliding:
        model.slide(0, name)
    for name in fixed:
        model.fix(0, name)


def moved_support(model, random):
    """A rigid place could not follow two supports that differ."""
    if "rigid_place" in model.features:
        return False
    name = pick(random, ["x1" if model.last else "y1", "y1", "line", "point"])
    model.fix(model.last, name, 1e-4 * random.normal(size=3), "z" if model.keeps_z else "xyz")
    return True


def force(model, random):
    name = pick(random, ["x1", "x1", "half a face", "inner plane", "line", "inner line", "point", "right"])
    total, at = random.normal(size=3) - (3, 0, 0), random.normal(size=3) if name == "x1" and model.seed % 3 else None
    model.solid.force(
        model.place(model.last, name), model.vector(total, FORCE), at if at is None else model.outwards(at)
    )
    middle = None if model.shape or name == "right" else model.locate(model.last, PLACES[name]).mean(axis=0)
    model.stated["force"] = total, middle if at is None else at


def moment(model, random):
    where = model.place(model.last, pick(random, ["x1", "half a face", "right"]))
    model.solid.moment(where, model.vector(random.normal(size=3), MOMENT))


def traction(model, random):
    slopes = random.normal(size=(3, 3))
    where = model.place(random.integers(model.last + 1), pick(random, ["y1", "half a face", "inner plane"]), "group")
    model.solid.traction(where, model.function(lambda points: model.vector(points @ slopes, STRESS)))


def pressure(model, random):
    value = model.scalar_field(random, lambda value: value * model.unit(STRESS), ("uniform", "smooth"))
    model.solid.pressure(model.place(model.last, pick(random, ["x1", "y1", "half a face"])), value)


def gravity(model, random):
    model.solid.gravity(model.vector(random.normal(size=3), ACCELERATION))


def spin(model, random):
    point, axis = random.normal(size=(2, 3))
    model.solid.spin(0.5 * model.unit(RATE), model.outwards(point), model.turn @ axis)


def temperature(model, random):
    """Every model has this feature, which also gives the free state its rise."""
    kind, reference = pick(random, ["none", "none", "given", "given", "solved"]), model.degrees(-model.free.rise)
    if kind == "given":
        model.solid.temperature(model.scalar_field(random, lambda value: model.degrees(5 * value)), reference)
    elif kind == "solved":
        model.solid.temperature(model.heat.solve(), reference)
    elif model.free.rise:
        model.solid.temperature(model.degrees(0), reference)
    return kind != "none"


#: Each feature with its chance, in the order in which they are added. One that does not apply returns False.
MESH_FEATURES = [
    (narrow_block, 0.4),
    (gap, 0.3),
    (curved_cells, 0.4),
    (tets, 0.7),
    (even_refinement, 0.15),
    (local_refinement, 0.2),
]
MATERIAL_FEATURES = [
    (several_materials, 0.6),
    (anisotropy, 0.3),
    (uneven_expansion, 0.3),
    (enhanced_hexes, 0.5),
    (body_force, 0.3),
    (source, 0.6),
]
CONDITION_FEATURES = [
    (ties, 1),
    (fixed_temperatures, 1),
    (flux, 1),
    (convection, 0.5),
    (rigid_place, 0.25),
    (symmetry_plane, 0.3),
    (supports, 1),
    (moved_support, 0.25),
    (force, 1),
    (moment, 0.3),
    (traction, 0.3),
    (pressure, 0.3),
    (gravity, 0.3),
    (spin, 0.3),
    (temperature, 1),
]

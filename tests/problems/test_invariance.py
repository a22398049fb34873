"""Over random meshes, spaces and kinds of place: loads are as stated, reactions balance them, and nothing depends on
the numbering, the units, or where the model stands."""

from dataclasses import dataclass

import numpy as np
import pytest
from hybrids import CONTINUOUS, rotation, seeds
from hypothesis import given, settings
from hypothesis import strategies as st

import hybcy
from hybcy.io.groups import Group
from hybcy.io.raw import RawMesh
from hybcy.reference.grid import grid

pytestmark = pytest.mark.filterwarnings("error")

#: The lowest and highest corner of each kind of place, in a unit cube with planes at 0.5.
PLACES = {
    "face": ((1, 0, 0), (1, 1, 1)),
    "half a face": ((0.5, 0, 1), (1, 1, 1)),
    "inner plane": ((0.5, 0, 0), (0.5, 1, 1)),
    "line": ((1, 0, 1), (1, 1, 1)),
    "inner line": ((0.5, 0.5, 0), (0.5, 0.5, 1)),
    "point": ((1, 1, 1), (1, 1, 1)),
}
X0, Y0, Z0 = (((0, 0, 0), tuple(1 - axis)) for axis in np.eye(3))
SUPPORTS = {
    "clamp": [("fix", X0)],
    "two clamps": [("fix", X0), ("fix", Y0)],
    "rollers": [("slide", X0), ("slide", Y0), ("slide", Z0)],
    "hinge and roller": [("fix", ((0, 0, 0), (0, 1, 0))), ("slide", X0)],
    "block": [("fix", "cells")],
}


@dataclass
class Frame:
    """Where the unit cube stands, and its unit of length."""

    turn: np.ndarray
    length: float
    shift: np.ndarray

    def outwards(self, points):
        return self.length * np.asarray(points) @ self.turn.T + self.shift

    def inwards(self, points):
        return (points - self.shift) @ self.turn / self.length


HOME = Frame(np.eye(3), 1.0, np.zeros(3))


@st.composite
def meshes(draw):
    random = np.random.default_rng(draw(seeds))
    planes = [np.sort([0, 0.5, 1, random.uniform(0.1, 0.4), random.uniform(0.6, 0.9)]) for _ in range(3)]
    points, hexes = grid(*planes)
    points += random.uniform(-0.012, 0.012, points.shape) * (points % 0.5 != 0)
    return hybcy.Mesh(points, hexes).split_hexes(draw(st.sampled_from([0, 0.3, 1])), draw(seeds))


def inside(points, corners):
    return ((points > np.array(corners[0]) - 1e-7) & (points < np.array(corners[1]) + 1e-7)).all(axis=-1)


def placed(mesh, frame, seed, corners):
    """The mesh in a frame and, with a seed, in random order. It has the groups `cells` and `vertices`."""
    random = np.random.default_rng(seed)
    order = random.permutation if seed else np.arange
    old = order(len(mesh.points))
    points, new = mesh.points[old], np.argsort(old)
    cells = {shape: new[block[order(len(block))]] for shape, block in (("hex", mesh.hexes), ("tet", mesh.tets))}
    is_left = np.concatenate([(points[block, 0] < 0.45).all(axis=1) for block in cells.values()])
    groups = {
        "cells": Group(cells=np.flatnonzero(is_left)),
        "vertices": Group(vertices=np.flatnonzero(inside(points, corners))),
    }
    return hybcy.Mesh.from_raw(RawMesh(frame.outwards(points), cells, groups=groups), repair=False)


def place(frame, corners, form="predicate"):
    if isinstance(corners, str) or form == "vertices":
        return corners if isinstance(corners, str) else form
    if form == "predicate":
        return lambda *xyz: inside(frame.inwards(np.transpose(xyz)), corners)
    sides = [
        " + ".join(f"({name} - {at:.17g})*{c:.17g}" for name, at, c in zip("xyz", frame.shift, column, strict=True))
        for column in frame.turn.T / frame.length
    ]
    return " and ".join(f"{low} <= {side} <= {high}" for side, low, high in zip(sides, *corners, strict=True))


def solid(mesh, kind, frame, seed, supports, corners, form, total, unit_of_force):
    space = kind(placed(mesh, frame, seed, corners))
    weight = frame.turn @ (0, 0, -1) * unit_of_force / frame.length**3
    problem = hybcy.Elasticity(space, young=1e5 * unit_of_force / frame.length**2, poisson=0.3, body_force=weight)
    for method, where in supports:
        getattr(problem, method)(place(frame, where))
    problem.force(place(frame, corners, form), unit_of_force * frame.turn @ total)
    return problem


cases = {
    "mesh": meshes(),
    "kind": st.sampled_from(CONTINUOUS),
    "supports": st.sampled_from(list(SUPPORTS.values())),
    "corners": st.sampled_from(list(PLACES.values())),
    "form": st.sampled_from(["predicate", "condition", "vertices"]),
    "seed": st.integers(1, 10_000),
    "length": st.sampled_from([1e-3, 1.0, 1e3]),
    "unit": st.sampled_from([1e-6, 1.0, 1e9]),
}
PROBES = np.random.default_rng(0).random((12, 3))


@settings(max_examples=40)
@given(**cases)
def test_elasticity(mesh, kind, supports, corners, form, seed, length, unit):
    random = np.random.default_rng(seed)
    total, frame = random.normal(size=3), Frame(rotation(seed), length, length * random.normal(size=3) * 10)
    problem = solid(mesh, kind, HOME, 0, supports, corners, form, total, 1.0)
    loads, moment = problem._discrete.linear_system().loads, np.cross(np.mean(corners, axis=0), total)
    assert loads.sum(axis=0) == pytest.approx(total)
    assert np.cross(problem.space.dof_points, loads).sum(axis=0) == pytest.approx(moment, abs=1e-10)

    home, away = problem.solve(), solid(mesh, kind, frame, seed, supports, corners, form, total, unit).solve()
    everywhere = [place(HOME, where) for _, where in supports]
    assert sum(map(home.reaction, everywhere)) == pytest.approx((0, 0, 1) - total, abs=1e-7)
    assert home.reaction_moment(everywhere) == pytest.approx((0.5, -0.5, 0) - moment, abs=1e-7)
    assert away._state.resultants.balance()["misfit"] < 1e-8

    assert away(frame.outwards(PROBES)) @ frame.turn / length == pytest.approx(home(PROBES), abs=1e-10)
    assert away.von_mises(frame.outwards(PROBES)) * length**2 / unit == pytest.approx(home.von_mises(PROBES), abs=1e-5)
    for _, where in supports:
        found = away.reaction(place(frame, where)) @ frame.turn / unit
        assert found == pytest.approx(home.reaction(place(HOME, where)), abs=1e-6)


@given(**cases)
def test_heat(mesh, kind, supports, corners, form, seed, length, unit):
    solutions = []
    away = Frame(rotation(seed), length, np.full(3, 7 * length))
    for frame, order, watt, zero in (HOME, 0, 1.0, 0.0), (away, seed, unit, 273.15):
        size = frame.length
        space = kind(placed(mesh, frame, order, corners))
        problem = hybcy.Poisson(space, conductivity=watt / size, source=2 * watt / size**3)
        places = [place(frame, where) for _, where in supports] + [place(frame, corners, form)]
        for number, where in enumerate(places):
            problem.fix(where, zero + number)
        problem.flux(place(frame, PLACES["half a face"]), 6 * watt / size**2)
        problem.convection(place(frame, ((0, 1, 0), (1, 1, 1))), watt / size**2, zero + 3)
        solution = problem.solve()
        source, flux, film = solution._state.resultants.loads
        assert (source.total, flux.total) == pytest.approx((2 * watt, 3 * watt))
        assert frame.inwards(np.array([source.at, flux.at])).ravel() == pytest.approx([0.5, 0.5, 0.5, 0.75, 0.5, 1])
        assert solution.reaction(places) == pytest.approx(-5 * watt - film.total, abs=1e-7 * watt)
        flows = [solution.reaction(where) / watt for where in places]
        solutions.append([*solution(frame.outwards(PROBES)) - zero, *flows])
    assert solutions[1] == pytest.approx(solutions[0], abs=1e-6)

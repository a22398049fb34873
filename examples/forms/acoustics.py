"""The acoustic modes of a room with hard walls, −c² Δp = ω² p. A box has the frequencies c/2 · |(l/a, m/b, n/h)|."""

import itertools

import numpy as np
from scipy.sparse.linalg import eigsh

import hybcy

SOUND, ROOM = 343, np.array([5, 4, 2.6])
cube = hybcy.cube_mesh(5)
space = hybcy.Hyb2(hybcy.Mesh(cube.points * ROOM, cube.hexes, cube.tets))

stiffness = hybcy.assemble_matrix(space, lambda u, v, x, y, z: SOUND**2 * (u.grad * v.grad).sum(axis=0))
mass = hybcy.assemble_matrix(space, lambda u, v, x, y, z: u.value * v.value)
squares = np.sort(eigsh(stiffness, 7, mass, sigma=-1, return_eigenvectors=False))
frequencies = np.sqrt(squares[1:]) / (2 * np.pi)  # the first mode is a uniform pressure, at 0 Hz

waves = np.array(list(itertools.product(range(3), repeat=3)))
exact = np.sort(SOUND / 2 * np.linalg.norm(waves / ROOM, axis=1))[1:7]
print("Hz:", frequencies.round(2), "exact:", exact.round(2))
assert np.allclose(frequencies, exact, rtol=0.003)

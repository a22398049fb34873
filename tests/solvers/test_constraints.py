"""u = T q + g in the threaded back end, against Lagrange multipliers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import block_array, coo_array, eye_array
from scipy.sparse.linalg import spsolve
from systems import relative_error

import hybcy
from hybcy.solvers.threaded import Threaded


@pytest.mark.parametrize("kind", [hybcy.Hyb1, hybcy.Hyb2])
@pytest.mark.parametrize("physics", ["heat", "solid"])
def test_unknowns_that_follow_others(kind, physics, method):
    space = kind(hybcy.cube_mesh(6 if kind is hybcy.Hyb1 else 3))
    if physics == "heat":
        problem, matrix = hybcy.Poisson(space, source=lambda x, y, z: y), hybcy.stiffness_matrix(space)
        loads = hybcy.load_vector(space, lambda x, y, z: y)
    else:
        problem = hybcy.Elasticity(space, young=1, poisson=0.3, body_force=(0, 1, 2))
        matrix, loads = hybcy.elasticity_matrix(space, young=1, poisson=0.3), hybcy.load_vector(space, (0, 1, 2))
    problem.fix("x0", 0.5)
    system = problem._discrete.linear_system()
    fixed, values = system.constraints.fixed, system.constraints.values.copy()
    # The far side is the mean of two vertices near it, plus a step.
    unknowns, x = np.arange(fixed.size).reshape(fixed.shape), space.dof_points[:, 0]
    followers, leaders = unknowns[x == 1], unknowns[(x > 0.6) & (x < 1)][:2]
    columns = np.stack(np.broadcast_arrays(followers, *leaders), axis=-1).ravel()
    weights = np.tile([1, -0.5, -0.5], followers.size)
    excluded = coo_array((weights, (followers.repeat(3), columns)), shape=matrix.shape).tocsr()
    values[x == 1] = 0.25
    constraints = replace(system.constraints, values=values, excluded=excluded)
    outcome = Threaded().solve(replace(system, constraints=constraints), 1e-11)

    held = np.append(followers, unknowns[fixed])
    conditions = block_array([[excluded[followers.ravel()]], [eye_array(fixed.size, format="csr")[unknowns[fixed]]]])
    saddle = block_array([[matrix, conditions.T], [conditions, None]], format="csc")
    expected = spsolve(saddle, np.append(loads, values.ravel()[held]))
    assert outcome.stats.method == method
    assert outcome.stats.iterations < 40
    assert relative_error(outcome.unknowns.ravel(), expected[: fixed.size]) < 1e-8
    assert relative_error(outcome.imbalance.ravel(), -conditions.T @ expected[fixed.size :]) < 1e-7

"""Quadrature on the reference cells, the unit cube and the unit tet, and on their faces and edges."""

import itertools
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import roots_jacobi

from hybcy._types import Floats
from hybcy.reference.cells import HEX_EDGES, HEX_FACES, TET_EDGES, TET_FACES

Shape = Literal["hex", "tet"]

CORNERS: dict[Shape, Floats] = {
    "hex": np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], float),
    "tet": np.eye(4, 3, -1),
}
FACES = {"hex": HEX_FACES, "tet": TET_FACES}
EDGES = {"hex": HEX_EDGES, "tet": TET_EDGES}

# Rules with positive weights that treat the four corners alike, so a tet's matrix does not depend on how
# its corners are numbered. By degree: a weight, then three barycentric coordinates, for each orbit.
_SYMMETRIC_RULES: dict[int, list[tuple[float, ...]]] = {
    1: [(1.0, 0.25, 0.25, 0.25)],
    2: [(0.25, *[(5 - 5**0.5) / 20] * 3)],
    3: [(0.1362178425370874, *[0.3281633025163817] * 3), (0.1137821574629126, *[0.1080472498984286] * 3)],
    5: [
        (0.1126879257180159, *[0.3108859192633006] * 3),
        (0.0734930431163619, *[0.0927352503108912] * 3),
        (0.0425460207770815, 0.0455037041256496, 0.0455037041256496, 0.4544962958743504),
    ],
    6: [
        (0.0399227502581675, *[0.2146028712591520] * 3),
        (0.0100772110553206, *[0.0406739585346114] * 3),
        (0.0553571815436547, *[0.3223378901422755] * 3),
        (27 / 560, 0.0636610018750175, 0.0636610018750175, 0.2696723314583158),
    ],
    7: [
        (0.09548528946413085, 0.25, 0.25, 0.25),
        (0.04232958120996703, *[0.3157011497782028] * 3),
        (0.03189692783285758, 0.05048982259839637, 0.05048982259839637, 0.44951017740160365),
        (0.008110770829903342, 0.021265472541483244, 0.021265472541483244, 0.8108302410985485),
        (0.03720713072833462, 0.18883383102600104, 0.18883383102600104, 0.5751716375870001),
    ],
    8: [
        (0.020589541074371727, *[0.0826676107934827] * 3),
        (0.0021577639577522005, *[0.02183793788571611] * 3),
        (0.059182273789232194, *[0.18413726052379153] * 3),
        (0.033937154368454195, *[0.3153430924785565] * 3),
        (0.03347365024662686, 0.059696227038168605, 0.059696227038168605, 0.4403037729618314),
        (0.02038241653625704, 0.20712192413213273, 0.20712192413213273, 0.5660468276497758),
        (0.007591847277159427, 0.023621441193251217, 0.023621441193251217, 0.7285501766101594),
    ],
    9: [
        (0.06138493498016524, 0.25, 0.25, 0.25),
        (0.004507804602864591, *[0.03767260488047571] * 3),
        (0.030271184167722516, *[0.3215592449619379] * 3),
        (0.026982900670156802, *[0.15720053449567756] * 3),
        (0.003705616354765528, *[0.05713684211264672] * 3),
        (0.03799100606948346, 0.10879411312441498, 0.10879411312441498, 0.39120588687558505),
        (0.007714236920770912, 0.46079615959567416, 0.46079615959567416, 0.0006731228236659585),
        (0.0187359389310427, 0.18782343844345306, 0.18782343844345306, 0.030795049448596654),
        (0.01094974126659441, 0.035296392884020575, 0.035296392884020575, 0.7176869844271977),
    ],
}


@dataclass(frozen=True, eq=False)
class Rule:
    points: Floats
    weights: Floats
    #: On a face, the outward normal in the reference cell, scaled to the area that the weights measure.
    normal: Floats | None = None
    #: On an edge, the vector along it in the reference cell.
    tangent: Floats | None = None


@cache
def cell_rule(shape: Shape, degree: int) -> Rule:
    """A quadrature rule that is exact up to `degree`: per axis on the hex, and in total on the tet."""
    if shape == "hex":
        return cell_rule(shape, degree + 1) if degree % 2 == 0 else Rule(*_product_rule(degree, 3, simplex=False))
    enough = [known for known in _SYMMETRIC_RULES if known >= degree]
    if not enough:
        return Rule(*_product_rule(degree, 3, simplex=True))
    points, weights = [], []
    for weight, *three in _SYMMETRIC_RULES[min(enough)]:
        last = 1 - sum(three)
        four = (*three, next((x for x in three if abs(x - last) < 1e-12), last))
        orbit = sorted(set(itertools.permutations(four)))
        points += [barycentric[1:] for barycentric in orbit]
        weights += [weight / 6] * len(orbit)
    return Rule(np.array(points), np.array(weights))


@cache
def face_rule(shape: Shape, face: int, degree: int) -> Rule:
    corners = CORNERS[shape][FACES[shape][face]]
    sides = corners[[1, -1]] - corners[0]
    points, weights = _product_rule(degree, 2, simplex=shape == "tet")
    return Rule(corners[0] + points @ sides, weights, np.cross(*sides))


@cache
def edge_rule(shape: Shape, edge: int, degree: int) -> Rule:
    start, end = CORNERS[shape][EDGES[shape][edge]]
    points, weights = _product_rule(degree, 1, simplex=False)
    return Rule(start + points * (end - start), weights, tangent=end - start)


def _product_rule(degree: int, dimension: int, simplex: bool) -> tuple[Floats, Floats]:
    """Gauss points on the unit cube, or on the cube collapsed to a simplex."""
    abscissae, weights = [], np.ones(1)
    for axis in range(dimension):
        power = dimension - 1 - axis if simplex else 0
        roots, factors = roots_jacobi(degree // 2 + 1, power, 0)
        abscissae.append((roots + 1) / 2)
        weights = np.outer(weights, factors / 2 ** (power + 1)).ravel()
    points = np.array(list(itertools.product(*abscissae)))
    if simplex:
        for axis in range(1, dimension):
            points[:, axis] *= 1 - points[:, :axis].sum(axis=1)
    return points, weights

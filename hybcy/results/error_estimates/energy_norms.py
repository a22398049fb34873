"""Energies in each cell: of a field, of its error by patch recovery, and of its difference from another field."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hybcy._runtime import load_kernels, threads
from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.samples import FieldPoints, Samples, in_runs, over_cells
from hybcy.kernels._rows import corners_by_vertex
from hybcy.materials.interfaces import Divider, regions_at_nodes
from hybcy.reference.element import values_at
from hybcy.reference.lagrange import P1, Q1, node_rule
from hybcy.reference.quadrature import Rule, cell_rule
from hybcy.spaces import Space
from hybcy.spaces.layout import Block

#: A field's `Law.energy_roots`.
Roots = Callable[[FieldPoints], Floats]

_HATS = {"hex": Q1, "tet": P1}
#: Fits cannot see the error that a singular edge spreads through the part. This makes up for it on real parts.
_UNSEEN = 1.15
#: At the rim of a clamp the fits are one-sided and follow the error. The true energy is about this multiple of theirs.
_AT_A_RIM = 3.0
#: At its 2 × 2 × 2 Gauss points a Q2 hex's smooth stress is all but exact, so the misfit there is mostly the fit's own
#: error. This share of it is subtracted, down to a least share of the whole. That fails at an unsupported surface.
_OWN_ERROR, _LEAST_LEFT = 0.7, 0.4
#: Three points across one layer of hexes leave a cubic open, and the axes would settle it. The 2 × 2 × 2 points do so
#: instead, with this share of their weight.
_FAINT = 1e-3
#: The number of terms in a polynomial of each degree.
_LINEAR, _QUADRATIC, _CUBIC = 4, 10, 20


class Energies(NamedTuple):
    """Squares of energy norms."""

    #: By cell.
    error: Floats
    field: float


class Surface(NamedTuple):
    """By cell: whether it touches an unsupported outer face, and whether it does so at the rim of a clamp."""

    is_free: Mask
    is_at_rim: Mask


def zienkiewicz_zhu(space: Space, dividers: Sequence[Divider], width: int, roots: Roots, surface: Surface) -> Energies:
    """Patch recovery: the error is the difference between the stress and polynomials fitted round each vertex.

    The fit has the degree of the tets' functions, one more than their stress. Beside Q2 hexes it is cubic, or its own
    error would outweigh theirs. No patch reaches across a jump in the `dividers`. `width` counts the `roots`.
    """
    blocks, rules = space.layout.blocks, list(map(_rule, space.layout.blocks))
    # Q2 hexes are sampled twice. Their second points come last, and enter the fits as cells of little weight.
    twice = [k for k, block in enumerate(blocks) if block.element.shape == "hex" and block.element.degree == 2]
    sampled, barlow = [*blocks, *(blocks[k] for k in twice)], cell_rule("hex", 2)
    counts = np.repeat([len(rule.weights) for rule in rules + [barlow] * len(twice)], list(map(len, sampled)))
    samples, n_cells = _sample(sampled, rules + [barlow] * len(twice), width, roots), sum(map(len, blocks))
    first_rows = np.append(0, np.cumsum(counts))
    main, extra = np.split(samples, [first_rows[n_cells]])
    extra[:, 3] *= _FAINT

    vertices, patches = _patches(space, dividers)
    n_terms = np.full(len(vertices), _LINEAR if space.n_dofs == len(space.mesh.points) else _QUADRATIC, np.uint8)
    for block, own in zip(blocks, patches, strict=True):
        if block.element.shape == "hex":
            n_terms[own] = _LINEAR if block.element.degree == 1 else _CUBIC
    tables = [*patches, *(patches[k] for k in twice)]
    first_cell, entries = corners_by_vertex(np.concatenate(tables, axis=None), len(vertices))
    widths = np.repeat([each.shape[1] for each in tables], list(map(len, sampled)))
    cells = np.arange(len(counts), dtype=np.int32).repeat(widths)[entries]
    centres = space.mesh.points[vertices]
    kernels = load_kernels("hybcy.results.error_estimates._patches")
    fits = kernels.fit_patches(samples, first_rows, first_cell, cells, centres, n_terms, threads())

    error, row = np.empty(n_cells), 0
    for block, rule, own in zip(blocks, rules, patches, strict=True):
        hats = values_at(_HATS[block.element.shape], rule)
        error[block.cells] = kernels.misfits(samples[row:], hats, own, centres, n_terms, fits, threads())
        row += len(block) * len(rule.weights)
    for k in twice:
        hexes, whole = blocks[k].cells, error[blocks[k].cells]
        of_fits = kernels.misfits(samples[row:], values_at(Q1, barlow), patches[k], centres, n_terms, fits, threads())
        error[hexes] = np.maximum(whole - _OWN_ERROR * of_fits / _FAINT * ~surface.is_free[hexes], _LEAST_LEFT * whole)
        row += len(hexes) * len(barlow.weights)
    error[surface.is_at_rim] *= _AT_A_RIM
    return Energies(_UNSEEN**2 * error, float(np.einsum("p,pk,pk->", main[:, 3], main[:, 4:], main[:, 4:])))


def difference_energies(first: Space, first_roots: Roots, second: Space, second_roots: Roots) -> Floats:
    """The energy of the difference between two fields on one mesh, at the same reference points of each cell."""
    n_hexes, n_cells = len(first.mesh.hexes), first.layout.geometry.n_cells
    known: dict[str, Floats] = {}
    for shape, rows, roots, _ in _at_matching_points(first, first_roots):
        if shape not in known:
            known[shape] = np.empty((n_hexes if shape == "hex" else n_cells - n_hexes, *roots.shape[1:]))
        known[shape][rows] = roots
    energies = np.empty(n_cells)
    for shape, rows, roots, measures in _at_matching_points(second, second_roots):
        gaps = roots - known[shape][rows]
        energies[rows + n_hexes * (shape == "tet")] = np.einsum("cp,cpk,cpk->c", measures, gaps, gaps)
    return energies


def _at_matching_points(space: Space, roots: Roots) -> Iterator[tuple[str, Ints, Floats, Floats]]:
    """Two spaces may number a tet's corners differently. The rule is symmetric, so its points are only reordered."""
    for run in over_cells(space.layout, lambda block: 5 if block.element.shape == "hex" else 3):
        if run.maps.shape == "hex":
            yield "hex", run.cells, roots(run), run.measures
            continue
        order = np.argsort(np.sqrt([2, 3, 5, 7])[run.maps.corners.argsort().argsort()] @ values_at(P1, run.rule))
        found = np.take_along_axis(roots(run), order[..., None], 1)
        yield "tet", run.cells - len(space.mesh.hexes), found, np.take_along_axis(run.measures, order, 1)


def _sample(blocks: Sequence[Block], rules: Sequence[Rule], width: int, roots: Roots) -> Floats:
    """A row for each point of each cell: its position, its share of the volume, and the roots."""
    pairs = list(zip(blocks, rules, strict=True))
    samples, row = np.empty((sum(len(block) * len(rule.weights) for block, rule in pairs), 4 + width)), 0
    for run in (run for pair in pairs for _, run in in_runs(*pair)):
        rows, row = samples[row : row + run.measures.size], row + run.measures.size
        rows[:, :3], rows[:, 3] = run.positions.reshape(3, -1).T, run.measures.ravel()
        rows[:, 4:] = roots(run).reshape(len(rows), -1)
    return samples


def _rule(block: Block) -> Rule:
    return cell_rule("tet", 3) if block.element.shape == "tet" else cell_rule("hex", 2 * block.element.degree)


def _patches(space: Space, dividers: Sequence[Divider]) -> tuple[Ints, list[Ints]]:
    """The vertex of each patch, and for each block the patch at each corner."""
    blocks = space.layout.blocks
    corners = [np.ascontiguousarray(block.corners) for block in blocks]
    at_corners = [Samples(block, node_rule(_HATS[block.element.shape])) for block in blocks]
    if not (regions := regions_at_nodes(dividers, at_corners, corners)):
        return np.arange(len(space.mesh.points)), corners
    n_regions = int(max(each.max() for each in regions)) + 1
    keys = [own.astype(np.int64) * n_regions + each for own, each in zip(corners, regions, strict=True)]
    distinct = np.unique(np.concatenate(keys, axis=None))
    return distinct // n_regions, [np.searchsorted(distinct, each).astype(np.int32) for each in keys]

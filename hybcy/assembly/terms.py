"""The way into the compiled assembly: tables for the kernels, and the sum of their local matrices."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, cast

import numpy as np
from scipy.sparse import bsr_array, csr_array

from hybcy._runtime import load_kernels, threads
from hybcy._types import INDEX_LIMIT, Floats
from hybcy.assembly.samples import Samples, in_runs
from hybcy.errors import ProblemError
from hybcy.materials.properties import join_pieces
from hybcy.reference.element import Element, slopes_at, values_at
from hybcy.reference.lagrange import Q1, Q2
from hybcy.reference.quadrature import Rule, cell_rule
from hybcy.spaces.layout import Block, Layout

# With fewer entries than this for each thread, starting the threads costs more than they save.
_LEAST_ENTRIES = 50_000
# Quicker versions of some kernels, by the elements of the field and of the map, for the usual Gauss points.
_FACTORISED = {
    (Q1, Q1): "hybcy.kernels._trilinear",
    (Q2, Q1): "hybcy.kernels._triquadratic",
    (Q2, Q2): "hybcy.kernels._triquadratic",
}


@dataclass(frozen=True, eq=False)
class Term:
    """One of the kernels in ``_cells.pyx`` or ``_forms.pyx``, on the cells of a block."""

    kernel: str
    block: Block
    rule: Rule
    #: ``[cell, point, constant]``; the first two axes may have length 1.
    constants: Floats
    is_symmetric: bool = True


def constants_of(at: Callable[[Samples], Floats], varies: bool, block: Block, rule: Rule) -> Floats:
    """A term's constants, from a function that gives them at some points."""
    if not varies:
        return at(Samples(block, rule))
    runs = [(rows, at(samples)) for rows, samples in in_runs(block, rule)]
    if len({run.shape[2] for _, run in runs}) == 1:
        return np.concatenate([run for _, run in runs])
    # Some runs met only scalar conductivities, and others tensors.
    return join_pieces([(rows, np.moveaxis(run, 2, 0)) for rows, run in runs], (len(block), len(rule.weights)))


def scalar_matrix(layout: Layout, terms: list[Term]) -> csr_array:
    return cast(csr_array, assemble_terms(layout, terms, 1))


def assemble_terms(layout: Layout, terms: list[Term], width: int) -> csr_array | bsr_array:
    pattern = _pattern(layout, [term.block for term in terms])
    values = load_kernels("hybcy._core").fill(list(map(_compile_term, terms)), width, layout.geometry.points, pattern)
    return _matrix(values, pattern, width)


def assemble_terms_in_runs(
    layout: Layout, blocks: Sequence[Block], runs: Iterable[tuple[int, int, Term]], width: int
) -> csr_array | bsr_array:
    """Assemble with one term in memory at a time. Each run gives its block's number, its first row and its term."""
    pattern, firsts = _pattern(layout, blocks), np.cumsum([0, *map(len, blocks)])
    values = np.zeros(len(pattern.indices) * width**2)
    core = load_kernels("hybcy._core")
    for number, row, term in runs:
        core.fill([_compile_term(term)], width, layout.geometry.points, pattern, values, firsts[number] + row)
    return _matrix(values, pattern, width)


def _pattern(layout: Layout, blocks: Sequence[Block]) -> Any:
    dofs = [block.dofs for block in blocks]
    n_entries = sum(table.size * table.shape[1] for table in dofs)
    n_parts = min(threads(), n_entries // _LEAST_ENTRIES + 1, 255)
    try:
        return load_kernels("hybcy.kernels._pattern").Pattern(dofs, layout.owners(n_parts), n_parts)
    except OverflowError as error:
        raise ProblemError(
            f"The matrix needs {error.args[0]:,} indices; the limit is {INDEX_LIMIT:,}. "
            "Use a coarser mesh, or solve on several MPI ranks."
        ) from None


def _matrix(values: Floats, pattern: Any, width: int) -> csr_array | bsr_array:
    rows = (pattern.indices, pattern.indptr)
    shape = (width * (len(pattern.indptr) - 1),) * 2
    matrix = csr_array((values, *rows), shape) if width == 1 else bsr_array((values.reshape(-1, 3, 3), *rows), shape)
    matrix.has_canonical_format = True
    return matrix


def _compile_term(term: Term) -> object:
    block, constants = term.block, np.ascontiguousarray(term.constants)
    tables = _tables(block.element, block.maps.element, term.rule)
    return load_kernels("hybcy._core").Term(
        _kernel(term), block.dofs, block.maps.nodes, constants, *tables, term.is_symmetric
    )


def _kernel(term: Term) -> object:
    """The term's kernel: a sum-factorised one if there is any, and else the general one."""
    modules, element = ["hybcy.kernels._cells", "hybcy.kernels._forms"], term.block.element
    factorised = _FACTORISED.get((element, term.block.maps.element))
    if factorised and term.rule is cell_rule("hex", 2 * element.degree):
        modules.insert(0, factorised)
    return next(module.kernels[term.kernel] for module in map(load_kernels, modules) if term.kernel in module.kernels)


@cache
def _tables(element: Element, geometry: Element, rule: Rule) -> tuple[int, Floats, Floats, Floats, Floats]:
    """The tables that ``_batch.pxd`` describes."""
    n_functions = len(element.nodes)
    padding = (0, -n_functions % 3)
    values = np.pad(values_at(element, rule).T, [(0, 0), padding])
    gradients = np.pad(slopes_at(element, rule).transpose(0, 2, 1), [(0, 0), (0, 0), padding])
    map_gradients = np.vstack([slopes_at(geometry, rule), slopes_at(geometry, cell_rule(element.shape, 1))])
    return (n_functions, rule.weights, np.ascontiguousarray(values), np.ascontiguousarray(gradients), map_gradients)

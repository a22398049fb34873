"""A benchmark is one figure with a known value, computed by several methods on finer and finer grids."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import hybcy

#: The share of a grid's hexes that are split into tets, as in the paper.
SPLIT = 0.2
#: Hyb2 has about eight nodes per grid cell, and needs no finer grid than this.
MOST_CELLS_FOR_HYB2 = 4000


@dataclass(frozen=True)
class Method:
    space: type
    formulation: str = "standard"
    hybrid: bool = True

    def __str__(self) -> str:
        enhanced = " enhanced" if self.formulation == "enhanced" else ""
        return f"{self.space.__name__}{enhanced}, {'hybrid' if self.hybrid else 'hexes'}"


ON_HYBRID = [Method(hybcy.Hyb1), Method(hybcy.Hyb1, "enhanced"), Method(hybcy.Hyb12), Method(hybcy.Hyb2)]
ON_HEXES = [
    Method(hybcy.Hyb1, hybrid=False),
    Method(hybcy.Hyb1, "enhanced", hybrid=False),
    Method(hybcy.Hyb2, hybrid=False),
]


@dataclass(frozen=True)
class Benchmark:
    title: str
    target: float
    tolerance: float
    #: The grid of hexes at a level of refinement.
    mesh: Callable[[int], hybcy.Mesh]
    levels: Sequence[int]
    methods: Sequence[Method]
    #: Computes the benchmark's figure from a space and a formulation.
    figure: Callable[..., float]

    def results(self, seeds: int) -> Iterator[dict]:
        """For each grid and method, the figure that is furthest from the target among `seeds` random splits."""
        for level in self.levels:
            hexes = self.mesh(level)
            hybrids = [hexes.split_hexes(SPLIT, seed) for seed in range(seeds)]
            for method in self.methods:
                if method.space is hybcy.Hyb2 and len(hexes.hexes) > MOST_CELLS_FOR_HYB2:
                    continue
                meshes = hybrids if method.hybrid else [hexes]
                figures = [self.figure(method.space(mesh), method.formulation) for mesh in meshes]
                worst = float(max(figures, key=lambda figure: abs(figure - self.target)))
                error = worst / self.target - 1
                yield {"method": str(method), "cells": len(hexes.hexes), "figure": worst, "error": error}

"""How much a body is compressed and stretched, which tells true buckling from the artefacts of linear theory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.assembly.samples import over_cells
from hybcy.errors import ProblemError, warn
from hybcy.results.state import SolvedState
from hybcy.topology._bodies import label_bodies

#: A strain below this share of the greatest, or of the displacements' range over the body's size, is noise.
NOISE = 1e-8
#: A body is only stretched if its compression is below this share of its tension. There is some beside any clamp.
_LOCAL = 0.05
STRETCHED = (
    "The loads only stretch the body, so no positive factor on them buckles it. For a negative one, reverse them"
)


class StressLevels(NamedTuple):
    """By cell, under the loads themselves."""

    #: The integrals of the greatest compression and of the greatest tension.
    compressions: Floats
    tensions: Floats
    #: The greatest strain, and the part of it that is due to compression.
    strains: Floats
    shortenings: Floats

    @classmethod
    def of(cls, static: SolvedState) -> "StressLevels":
        levels = np.empty((4, static.space.layout.geometry.n_cells))
        for samples in over_cells(static.space.layout, lambda block: 2):
            principal = np.linalg.eigvalsh(static.response(samples))
            stresses = np.array([-principal[..., 0], principal[..., 2]]).clip(0)
            gradients = static.elastic_gradients(samples)
            strains = np.linalg.norm(gradients + gradients.mT, axis=(2, 3)) / 2
            shares = stresses[0] / np.maximum(stresses.max(axis=0), 1e-300)
            levels[:2, samples.cells] = (stresses * samples.measures).sum(axis=2)
            levels[2:, samples.cells] = strains.max(axis=1), (shares * strains).max(axis=1)
        return cls(*levels)

    def check_modes(self, modes: Sequence[SolvedState], factors: Floats, is_levered: Mask) -> None:
        """Linear theory also buckles the material beside the clamp of a stretched body. Refuse that, or warn of it.

        A mode that `is_levered` is driven by a rigid arm, and needs no compression in the cells.
        """
        space = modes[0].space
        energies, volumes = np.empty((len(modes), len(self.strains))), np.empty(len(self.strains))
        for samples in over_cells(space.layout, lambda block: 2):
            volumes[samples.cells] = samples.measures.sum(axis=1)
            for own, mode in zip(energies, modes, strict=True):
                own[samples.cells] = ((mode.energy_roots(samples) ** 2).sum(axis=2) * samples.measures).sum(axis=1)
        strain = factors[0] * np.average(self.strains, weights=energies[0])
        bodies = label_bodies(space.mesh.topology.hex_neighbours, space.mesh.topology.tet_neighbours)[1]
        excess = (self.compressions - _LOCAL * self.tensions) * (self.strains > NOISE * self.strains.max())
        if strain > 1 and (np.bincount(bodies, excess) <= 0).all():
            raise ProblemError(STRETCHED)
        is_stretched = ~is_levered & (energies @ (excess / volumes) < 0)
        if strain > 1:
            warn(f"At the lowest factor the material that buckles has a strain of {strain:.0%}, so it fails far sooner")
        if is_stretched[int(strain > 1) :].any():
            names = " and ".join(f"{k + 1} (factor {factors[k]:.4g})" for k in np.flatnonzero(is_stretched))
            warn(
                f"{f'Modes {names} lie' if is_stretched.sum() > 1 else f'Mode {names} lies'} in material that the "
                "loads mainly stretch. A thin sheet does wrinkle so, but long cells beside a clamp give false modes. "
                "Look at the shape, and refine there or ask for more modes"
            )

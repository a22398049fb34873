"""Linear elasticity: div σ + body force = 0, with σ = C (ε − α ΔT)."""

from dataclasses import dataclass

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.formulations import Standard
from hybcy.assembly.incompatible_modes import Enhanced
from hybcy.assembly.samples import spread_through
from hybcy.conditions.body_loads import VolumeSource
from hybcy.errors import ProblemError, warn
from hybcy.fields.quantities import Quantity
from hybcy.materials.laws.anisotropic import Anisotropic
from hybcy.materials.laws.hooke import Hooke
from hybcy.materials.properties import DENSITY, EXPANSION, Constant, Property
from hybcy.mesh import Mesh
from hybcy.physics.equation import Physics
from hybcy.physics.inertia import Mass, mass_of
from hybcy.spaces import ContinuousSpace
from hybcy.values import Value

_FORMULATIONS = {"standard": Standard, "enhanced": Enhanced}
#: Beyond these, the terms that linear theory drops are some percent of those that it keeps.
_LARGE_STRAIN, _LARGE_ROTATION = 0.05, 0.1
_SAMPLED_CELLS = 2000


def _von_mises(stress: Floats) -> Floats:
    deviator = stress - np.trace(stress, axis1=-2, axis2=-1)[..., None, None] / 3 * np.eye(3)
    return np.sqrt(1.5 * (deviator**2).sum(axis=(-2, -1)))


def _principal(stress: Floats) -> Floats:
    values = np.linalg.eigvalsh(np.nan_to_num(stress))[..., ::-1]
    return np.where(np.isnan(stress[..., 0]), np.nan, values)


PRINCIPAL_STRESSES = Quantity(
    "principal_stresses", "principal", _principal, ("max", "min"), "Principal stress", is_ranked=True
)

STRESS = Quantity("stress", "stress", np.asarray, extremes=())

VON_MISES = Quantity("von_mises", "von Mises", _von_mises, title="Von Mises stress", is_pictured=True)


@dataclass(frozen=True, eq=False)
class LinearElasticity(Physics):
    """Constants that were not given are None."""

    young: Constant | None = None
    poisson: Constant | None = None
    stiffness: Constant | None = None
    density: Constant | None = None
    expansion: Constant | None = None
    body_force: Value | None = None
    formulation: str = "standard"

    quantities = (Quantity("displacement", "displacement"), STRESS, VON_MISES, PRINCIPAL_STRESSES)
    peak_quantity = VON_MISES

    @property
    def volume_source(self) -> VolumeSource:
        return VolumeSource((0, 0, 0) if self.body_force is None else self.body_force, 3, "body force")

    def formulation_on(self, mesh: Mesh) -> Standard:
        if self.formulation not in tuple(_FORMULATIONS):
            raise ProblemError(f"The formulation must be 'standard' or 'enhanced', not {self.formulation!r}")
        for kind, value in (DENSITY, self.density), (EXPANSION, self.expansion):
            if value is not None:
                Property(kind, value, mesh)
        if self.stiffness is None:
            young, poisson = (self.require(name, "Without a stiffness, a material") for name in ("young", "poisson"))
            return _FORMULATIONS[self.formulation](Hooke(young, poisson, mesh))
        if self.young is not None or self.poisson is not None:
            raise ProblemError("Give either a stiffness, or young and poisson, and not both")
        return _FORMULATIONS[self.formulation](Anisotropic(self.stiffness, mesh))

    def require(self, name: str, user: str) -> Constant:
        value: Constant | None = getattr(self, name)
        if value is None:
            raise ProblemError(f"{user} needs {name!r}, which is missing among the constants of the elasticity")
        return value

    def mass_in(self, space: ContinuousSpace) -> Mass | None:
        return None if self.density is None else mass_of(space, self.density)

    def warn_of_limits(self, space: ContinuousSpace, unknowns: Floats) -> None:
        """The worst hundredth of the cells is passed over, as a point load or a sharp corner always strains a few."""
        samples = spread_through(space.layout, _SAMPLED_CELLS)
        gradients = np.concatenate([each.gradients(unknowns)[:, 0] for each in samples])
        strains = np.abs(gradients + gradients.mT) / 2
        spins = gradients - gradients.mT
        strain = np.quantile(strains.max(axis=(1, 2)), 0.99)
        rotation = np.quantile(np.linalg.norm(spins, axis=(1, 2)) / 8**0.5, 0.99)
        found = [f"strains reach {100 * strain:.3g}%"] * bool(strain > _LARGE_STRAIN)
        found += [f"rotations reach {np.degrees(rotation):.3g}°"] * bool(rotation > _LARGE_ROTATION)
        if found:
            warn(
                f"The deformation is too large for linear theory: {' and '.join(found)}. Check the units of the loads "
                "and of Young's modulus: that of steel is 210e3 with N and mm, and 210e9 with N and m"
            )

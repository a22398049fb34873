"""A deck as its user sees it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybcy.analyses.buckling import buckling_modes
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.modal import natural_modes
from hybcy.analyses.static import solve_static
from hybcy.conditions.condition import Condition
from hybcy.conditions.rigid_motions.pins import pin_free_motions
from hybcy.decks.frd_results import Result, write_results
from hybcy.decks.history_data.entries import Table, refuse_other_loads
from hybcy.decks.history_data.steps import Step, refuse_prestress
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.model_data.sections import refuse_dependence_on_temperature
from hybcy.decks.syntax.card import Card, Cards
from hybcy.decks.syntax.vocabulary import Refusals, expand_abbreviations, refuse_unknown
from hybcy.decks.translation.model import Model
from hybcy.errors import MeshError, ProblemError, error_context
from hybcy.fields import Field
from hybcy.io.formats.abaqus.instances import assembled, keywords_in
from hybcy.io.formats.abaqus.scope import Scope
from hybcy.io.parsing.file_content import load
from hybcy.mesh import Mesh
from hybcy.physics.heat_conduction import HeatConduction
from hybcy.physics.linear_elasticity import LinearElasticity
from hybcy.physics.thermal_strain import BodyTemperature
from hybcy.problems.problem import require_share
from hybcy.results.modes import Modes
from hybcy.results.solution import Solution
from hybcy.spaces import ContinuousSpace, Hyb1, Hyb2


class Deck:
    """A model with its steps, as `read_deck` gives it.

    Attributes:
        mesh: Repaired, and with the deck's sets as groups.

    Examples:
        >>> deck = hybcy.read_deck("examples/cantilever/cantilever.inp")
        >>> static, modes = deck.solve()
        >>> print(static.reaction("WALL").round(3)[2], len(modes))
        100.0 3
    """

    def __init__(self, model: Model, source: str) -> None:
        self._model, self._source = model, source
        self.mesh: Mesh = model.mesh

    def __repr__(self) -> str:
        return f"<Deck with {len(self._model.steps)} step{'s' * (len(self._model.steps) != 1)} on {self.mesh!r}>"

    def solve(self, space: type[ContinuousSpace] | None = None, tolerance: float = 1e-8) -> list[Any]:
        """A result for each step: a solution, modes or buckling modes.

        A coupled step gives the displacement, whose `temperature` is the heat solution.

        Args:
            space: `Hyb1`, `Hyb12` or `Hyb2`. By default second-order elements run in `Hyb2`, C3D8I in `Hyb1` with the
                enhanced formulation, and the rest in `Hyb1`.
            tolerance: Of the residual, over the loads.

        Examples:
            >>> deck.solve(hybcy.Hyb1)[0].space
            <Hyb1 with ... unknowns>
        """
        if space is not None and not (isinstance(space, type) and issubclass(space, ContinuousSpace)):
            raise ProblemError(f"The space must be one of the classes Hyb1, Hyb12 and Hyb2, not {space!r}")
        require_share("tolerance", tolerance)
        model, results = self._model, list[Result]()
        is_curved = model.nodes.has_middles
        is_enhanced = space is None and not is_curved and any("8I" in kind for kind in model.elements.types)
        run = _Run(model, (space or (Hyb2 if is_curved else Hyb1))(self.mesh), is_enhanced, tolerance)
        for number, (step, records) in enumerate(zip(model.steps, model.records, strict=True), 1):
            with error_context(f"{self._source}: step {number}, on {step.place}"):
                results.append(run.result(step, records))
        return results

    def write_frd(self, path: str | os.PathLike[str], results: Sequence[Any]) -> None:
        """Write what `solve` gave for FreeCAD, PrePoMax or CGX, at the deck's own nodes and with its own numbers.

        Examples:
            >>> deck.write_frd("cantilever.frd", [static, modes])
        """
        write_results(Path(path), self._model.nodes, results, [step.time for step in self._model.steps])


class _Run:
    """One problem serves all steps of its physics, so that its matrix and its factor are kept."""

    def __init__(self, model: Model, space: ContinuousSpace, is_enhanced: bool, tolerance: float) -> None:
        self._model, self._space, self._tolerance = model, space, tolerance
        if 1 in model.constants:
            self._conduction = DiscreteProblem(space, HeatConduction(**model.constants[1]))
        if 3 in model.constants:
            self._material = LinearElasticity(
                **model.constants[3], formulation="enhanced" if is_enhanced else "standard"
            )
            self._solid = DiscreteProblem(space, self._material)

    def result(self, step: Step, records: dict[int, list[Condition]]) -> Result:
        if step.conducts:
            self._conduction.set_records(records[1])
            self._heat: Solution = solve_static(self._conduction, self._tolerance)
        if not step.deforms:
            return self._heat
        solid = self._solid
        is_heated = step.procedure != "FREQUENCY" and (step.is_heated or Table.TEMPERATURES in step.state)
        solid.set_records([*records[3], self._temperature(step)] if is_heated else records[3])
        if step.procedure == "FREQUENCY":
            return _modes_between(natural_modes(solid, step.n_modes), *step.limits)
        if step.procedure == "BUCKLE":
            return buckling_modes(solid, step.n_modes)
        try:
            return solve_static(solid, self._tolerance)
        except ProblemError:  # CalculiX runs such a model, and leaves the free motion to round-off
            if (pins := pin_free_motions(self._space, solid.linear_system())) is None:
                raise
        solid.set_conditions(solid.conditions.with_record(pins))
        return solve_static(solid, self._tolerance)

    def _temperature(self, step: Step) -> BodyTemperature:
        model, space = self._model, self._space
        unknowns = model.nodes.within(space)
        initial = model.initial[model.nodes.is_solid]
        reference = Field(space, unknowns.spreading @ model.initial) if np.ptp(initial) else initial[0]
        if Table.TEMPERATURES not in step.state:
            return BodyTemperature(self._material, self._heat, reference)
        earlier = unknowns.sampling @ self._heat.values if step.is_heated else model.initial
        return BodyTemperature(
            self._material, Field(space, unknowns.spreading @ model.temperatures(step, earlier)), reference
        )


def _modes_between(modes: Modes, low: float, high: float) -> Modes:
    if not len(kept := np.flatnonzero((low <= modes.frequencies) & (modes.frequencies <= high))):
        raise ProblemError(f"None of the {len(modes)} lowest frequencies lies in the range: {modes!r}")
    return Modes([modes[k] for k in kept.tolist()], modes.stats, modes.frequencies[kept], modes.effective_masses[kept])


def read_deck(path: str | os.PathLike[str]) -> Deck:
    """Read an input deck of CalculiX or Abaqus, with its mesh, materials and steps.

    Args:
        path: An ``.inp`` file, which may include others and be gzipped.

    Raises:
        MeshError: If the file or its mesh cannot be read.
        ProblemError: If it asks for more than a linear analysis on solid elements. All such lines are listed.

    Examples:
        >>> hybcy.read_deck("examples/cantilever/cantilever.inp")
        <Deck with 2 steps on <Mesh of 4 hexes ...>>
    """
    if not isinstance(path, str | os.PathLike):
        raise MeshError(f"expected the path of a deck, got {type(path).__name__}")
    with error_context(os.fspath(path)), np.errstate(all="ignore"):
        keywords = list(map(expand_abbreviations, keywords_in(load(Path(path)), Path(path))))
        refusals = Refusals()
        refuse_unknown(keywords, refusals)
        nowhere = Scope("", [])
        for refuse in refuse_prestress, refuse_other_loads, refuse_dependence_on_temperature:
            refuse([Card(keyword, nowhere) for keyword in keywords], refusals)
        refusals.raise_any()
        raw, scopes = assembled(keywords, Path(path).name)
        cards = Cards(Card(keyword, scope) for scope in scopes for keyword in scope.keywords)
        return Deck(Model(raw, Elements(raw, scopes), cards), os.fspath(path))

"""A deck as its user sees it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybcy.decks.cards import Card
from hybcy.decks.elements import Elements
from hybcy.decks.entries import Table, refuse_other_loads
from hybcy.decks.materials import refuse_dependence_on_temperature
from hybcy.decks.model import Model
from hybcy.decks.pinning import pins_for
from hybcy.decks.results import Result, write_results
from hybcy.decks.steps import Step, refuse_prestress
from hybcy.decks.vocabulary import Refusals, refuse_unknown, spelt_out
from hybcy.errors import MeshError, ProblemError, error_context
from hybcy.fields import Field
from hybcy.io.formats.abaqus.instances import assembled, keywords_in
from hybcy.io.formats.abaqus.scope import Scope
from hybcy.io.parsing.file_content import load
from hybcy.mesh import Mesh
from hybcy.problems import Elasticity, Poisson
from hybcy.problems.poisson import Temperature
from hybcy.problems.problem import require_share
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
        write_results(Path(path), self._model.nodes, results)


class _Run:
    """One problem serves all steps of its physics, so that its matrix and its factor are kept."""

    def __init__(self, model: Model, space: ContinuousSpace, is_enhanced: bool, tolerance: float) -> None:
        self._model, self._space, self._tolerance = model, space, tolerance
        if 1 in model.constants:
            self._conduction = Poisson(space, **model.constants[1])
        if 3 in model.constants:
            self._solid = Elasticity(space, **model.constants[3], formulation="enhanced" if is_enhanced else "standard")

    def result(self, step: Step, records: dict[int, list[Any]]) -> Result:
        if step.conducts:
            self._conduction.restate(records[1])
            self._heat: Temperature = self._conduction.solve(self._tolerance)
        if not step.deforms:
            return self._heat
        self._solid.restate(records[3])
        if step.procedure == "FREQUENCY":
            modes = self._solid.modes(step.n_modes)
            if not len(wanted := modes.between(*step.limits)):
                raise ProblemError(f"None of the {step.n_modes} lowest frequencies lies in the range: {modes!r}")
            return wanted
        if step.is_heated or Table.TEMPERATURES in step.state:
            self._apply_temperatures(step)
        if step.procedure == "BUCKLE":
            return self._solid.buckling(step.n_modes)
        try:
            return self._solid.solve(self._tolerance)
        except ProblemError:
            if (pins := pins_for(self._solid)) is None:
                raise
        self._solid.restate([*self._solid.statement.records, pins])
        return self._solid.solve(self._tolerance)

    def _apply_temperatures(self, step: Step) -> None:
        model, space = self._model, self._space
        unknowns = model.nodes.within(space)
        initial = model.initial[model.nodes.is_solid]
        reference = Field(space, unknowns.spreading @ model.initial) if np.ptp(initial) else initial[0]
        if Table.TEMPERATURES in step.state:
            earlier = unknowns.sampling @ self._heat.values if step.is_heated else model.initial
            self._solid.temperature(Field(space, unknowns.spreading @ model.temperatures(step, earlier)), reference)
        else:
            self._solid.temperature(self._heat, reference)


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
        keywords = list(map(spelt_out, keywords_in(load(Path(path)), Path(path))))
        refusals = Refusals()
        refuse_unknown(keywords, refusals)
        nowhere = Scope("", [])
        for refuse in refuse_prestress, refuse_other_loads, refuse_dependence_on_temperature:
            refuse([Card(keyword, nowhere) for keyword in keywords], refusals)
        refusals.raise_any()
        raw, scopes = assembled(keywords, Path(path).name)
        cards = [Card(keyword, scope) for scope in scopes for keyword in scope.keywords]
        return Deck(Model(raw, Elements(raw, scopes), cards), os.fspath(path))

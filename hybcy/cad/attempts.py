"""Makes a mesh within the time limit: with swept hexes if they are wanted, and else, or if that fails, with tets."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from hybcy.cad.gmsh_process import GmshProcess
from hybcy.cad.mesh_checks import MeshJudge
from hybcy.cad.messages import SURFACE_ALGORITHMS, Attempt, Failure, GmshMissing, Job, PartMeasures, Strategy
from hybcy.cad.size_estimates import format_count, obstacle
from hybcy.errors import Error, MeshError

_log = logging.getLogger("hybcy.cad")

_FRONTAL, _DELAUNAY, _ADAPTIVE = SURFACE_ALGORITHMS
_HEXES = Strategy("swept hexes", _FRONTAL, has_hexes=True)
#: Each is tried only if those before it fail. The last two suit thin walls, whose coarse facets can cross.
_TETS = (
    Strategy("tets", _FRONTAL),
    Strategy("tets by Delaunay's algorithm", _DELAUNAY),
    Strategy("tets by adaptation", _ADAPTIVE, scale=0.9),
    Strategy("tets, with 24 edges on a turn", _FRONTAL, edges_per_circle=24),
    Strategy("tets, with 48 edges on a turn", _FRONTAL, edges_per_circle=48),
)
#: While a mesh is too coarse for the part, it is made again with the next of these numbers of edges on a full circle.
_EDGES_PER_CIRCLE = 12, 24, 48
#: The hexes may take this share of the time limit. The rest is kept for tets.
_FOR_HEXES = 0.7
_POLL = 0.005


class Attempts:
    """The attempts at one part. `job` names the prepared copy of `part`, and all files go into `root`."""

    def __init__(self, part: Path, job: Job, wants_hexes: bool, time_limit: float, root: Path) -> None:
        self._wants_hexes = wants_hexes
        self._part, self._job, self._limit, self._root = part, job, time_limit, root
        self._start = time.monotonic()
        self._measures: PartMeasures | None = None
        #: What went wrong, by the name of the strategy.
        self._faults: dict[str, str] = {}

    @property
    def judge(self) -> MeshJudge:
        assert self._measures is not None
        return MeshJudge(self._measures, self._part.suffix.lower() == ".stl")

    @property
    def fault_of_hexes(self) -> str | None:
        return self._faults.get(_HEXES.name)

    def best(self) -> Attempt:
        hexes = self._fine_enough(_HEXES, _FOR_HEXES * self._limit) if self._wants_hexes else None
        if self._wants_hexes and not hexes:  # the coarse facets of a thin wall may have crossed
            hexes = self._fine_enough(replace(_HEXES, edges_per_circle=_EDGES_PER_CIRCLE[1]), _FOR_HEXES * self._limit)
        if hexes:
            self._faults.pop(_HEXES.name, None)
        if hexes and not self.judge.fault(hexes, None):
            return hexes
        tets = next(filter(None, (self._fine_enough(each, self._limit) for each in _TETS)), None)
        if hexes and tets and (fault := self.judge.fault(hexes, tets)):
            self._faults[_HEXES.name], hexes = fault, None
        if best := hexes or tets:
            return best
        size = f" at size {self._measures.size:g}" if self._measures else ""
        cause = self._faults[_TETS[0].name]
        if self._elapsed < self._limit:
            cause += ". A smaller size may help, if the part has thin walls or narrow gaps"
        raise MeshError(f"{self._part}: Gmsh cannot mesh it{size}, even with tets: {cause}")

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    def _fine_enough(self, strategy: Strategy, deadline: float) -> Attempt | None:
        best = self._run(strategy, deadline)
        for count in (each for each in _EDGES_PER_CIRCLE if each > strategy.edges_per_circle):
            if not best or best.is_final or not self.judge.is_too_coarse(best):
                break
            name = f"{strategy.name}, again with {count} edges on a turn"
            if not (finer := self._run(replace(strategy, name=name, edges_per_circle=count), deadline)):
                break
            best = min(best, finer, key=self.judge.error_rank)
        return best

    def _run(self, strategy: Strategy, deadline: float) -> Attempt | None:
        outcome: Attempt | Failure | None = None
        if self._elapsed < deadline:
            _log.info("Trying %s", strategy.name)
            process = GmshProcess(self._job, strategy, self._root)
            try:
                while outcome is None and self._elapsed < deadline:
                    time.sleep(_POLL)
                    outcome = self._read(process)
            finally:
                process.end()
        if isinstance(outcome, Attempt):
            _log.info("Made %s", outcome.mesh)
            return outcome
        share = f"{deadline / self._limit:.0%} of " * (deadline < self._limit)
        cause = outcome.cause if outcome else f"it passed {share}the time limit of {self._limit:g} s"
        _log.info("Gave up %s: %s", strategy.name, cause)
        self._faults[strategy.name] = cause.partition(". ")[0]
        return None

    def _read(self, process: GmshProcess) -> Attempt | Failure | None:
        """Act on the process's new messages, and return its last one if that has come."""
        for message in process.read_messages():
            match message:
                case GmshMissing(cause):
                    raise Error(
                        "Meshing needs the extra 'cad': pip install 'hybcy[cad]'. On Debian and Ubuntu, Gmsh also "
                        f"needs: apt-get install libglu1-mesa libxcursor1 libxft2 libxinerama1 ({cause})"
                    )
                case Failure(cause, is_refused=True):
                    raise MeshError(f"{self._part}: {cause.replace(self._job.path, str(self._part))}")
                case Attempt() | Failure():
                    return message
                case PartMeasures() if self._measures is None:
                    self._check_estimate(message)
        return None

    def _check_estimate(self, measures: PartMeasures) -> None:
        self._measures = measures
        size = f"size {measures.size:g}" + ", chosen from the part," * (self._job.size is None)
        size += " with the finer sizes" * bool(self._job.sizes)
        count = f"{size} gives about {format_count(measures.n_tets)} tets"
        if cause := obstacle(measures.n_tets, min([measures.size, *self._job.sizes.values()]), self._limit):
            raise MeshError(f"{self._part}: {count}; {cause}")
        extra = {"size": measures.size, "n_tets": measures.n_tets}
        _log.info("%s: %s%s", self._part.name, count, ", or fewer cells with hexes" * self._wants_hexes, extra=extra)

"""Searches for a good mesh: runs several of Gmsh's strategies in parallel, within one time limit."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from hybcy._runtime import threads
from hybcy.cad.gmsh_process import GmshProcess
from hybcy.cad.mesh_checks import MeshJudge
from hybcy.cad.messages import DELAUNAY, Attempt, Failure, GmshMissing, Job, Message, PartMeasures, Strategy
from hybcy.cad.size_estimates import format_count, meshes_that_fit, obstacle
from hybcy.errors import Error, MeshError

_log = logging.getLogger("hybcy.cad")

#: Each is tried only if those before it fail. The last two suit thin walls, whose coarse facets can cross.
_TETS = (
    Strategy("tets", 6, has_hexes=False),
    Strategy("tets by Delaunay's algorithm", DELAUNAY, has_hexes=False),
    Strategy("tets by adaptation", 1, has_hexes=False, scale=0.9),
    Strategy("tets, with 24 edges on a turn", 6, has_hexes=False, edges_per_circle=24),
    Strategy("tets, with 48 edges on a turn", 6, has_hexes=False, edges_per_circle=48),
)
#: While the tets are too coarse, all later tries use the next of these numbers of edges around a full circle.
_EDGES_PER_CIRCLE = 12, 24, 48
_ALGORITHMS = {8: "frontal for quads", 9: "packing of parallelograms", 6: "frontal", 5: "Delaunay"}
#: Algorithm 8 leads to the most hexes, and 6 fails least. 9 is late, as it often hangs.
_HEXES = tuple(
    Strategy(_ALGORITHMS[algorithm] + f" at {scale:.0%}" * (scale != 1), algorithm, scale=scale)
    for algorithm, scale in [(8, 1), (6, 1), (8, 0.96), (6, 0.95), (8, 1.04), (5, 1), (9, 1), (6, 1.04), (8, 0.9)]
)
#: This algorithm hangs on the faces of an STL file.
_NOT_FOR_STL = 9
_MOST_AT_ONCE = 4
#: A step counts as hung after this many seconds, or this multiple of the time that the tets took, whichever is longer.
_PATIENCE, _SLOWER = 12.0, 6.0
#: The search for hexes lasts the longest of: these seconds, this share of the limit, and a second per this many tets.
_SEARCH, _SEARCH_SHARE, _TETS_FOR_A_SECOND = 50.0, 0.4, 2000
#: Once a mesh has passed, running tries may go on until the elapsed time has grown by this factor.
_GRACE = 1.5
#: A mesh of this merit ends the search at once.
_GOOD_MERIT = 0.55
#: After a mesh of this merit, no new try is started.
_FAIR_MERIT = 0.1
_POLL = 0.01


class MeshSearch:
    """The search for one part's mesh. `job` names the prepared copy of `part`, and all files go into `root`."""

    def __init__(self, part: Path, job: Job, wants_hexes: bool, time_limit: float, root: Path) -> None:
        self._part, self._job, self._wants_hexes, self._limit, self._root = part, job, wants_hexes, time_limit, root
        self._is_stl = part.suffix.lower() == ".stl"
        hexes = [each for each in _HEXES if wants_hexes and not (self._is_stl and each.algorithm == _NOT_FOR_STL)]
        self._waiting, self._spare_tets = [_TETS[0], *hexes], list(_TETS[1:])
        self._running: list[GmshProcess] = []
        self._unjudged: list[tuple[Strategy, Attempt]] = []
        self._passed: list[Attempt] = []
        self._measures: PartMeasures | None = None
        self._tets: Attempt | None = None
        self._start = time.monotonic()
        self._patience = float("inf")
        self._deadline = time_limit
        #: What went wrong, by the name of the strategy.
        self.faults: dict[str, str] = {}

    @property
    def judge(self) -> MeshJudge:
        assert self._measures is not None
        return MeshJudge(self._measures, self._tets, self._is_stl)

    def best(self) -> Attempt:
        try:
            while (self._running or self._waiting) and self._elapsed < self._deadline:
                self._start_tries()
                time.sleep(_POLL)
                for process in list(self._running):
                    self._poll(process)
                if not self._awaits_tets:
                    self._judge_hexes()
        finally:
            for process in self._running:
                process.end()
        late = f"it passed the time limit of {self._limit:g} s" if self._elapsed >= self._limit else "it took too long"
        self.faults |= {process.strategy.name: late for process in self._running}
        self._judge_hexes()
        if self._passed:
            return max(self._passed, key=self.judge.merit)
        if self._tets is None:
            size = f" at size {self._measures.size:g}" if self._measures else ""
            cause = self.faults.get(_TETS[0].name, late)
            advice = "" if cause == late else ". A smaller size may help, if the part has thin walls or narrow gaps"
            raise MeshError(f"{self._part}: Gmsh cannot mesh it{size}, even with tets: {cause}{advice}")
        return self._tets

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def _awaits_tets(self) -> bool:
        return any(not strategy.has_hexes for strategy in [*self._waiting, *(each.strategy for each in self._running)])

    def _start_tries(self) -> None:
        room = min(threads(), _MOST_AT_ONCE)
        if self._measures is not None:
            room = min(room, int(meshes_that_fit(self._measures.n_tets) / 2))
        while self._waiting and len(self._running) < max(room, 1):
            strategy = self._waiting.pop(0)
            _log.info("Trying %s", strategy.name)
            self._running.append(GmshProcess(self._job, strategy, self._root))

    def _poll(self, process: GmshProcess) -> None:
        for message in process.read_messages():
            if self._handle_message(process, message):
                break
        else:
            is_silent = time.monotonic() - process.last_heard > self._patience
            if not is_silent or process.progress.is_gmsh_done:
                return
            self._fail(process, Failure("it hung"))
        process.end()
        self._running.remove(process)

    def _handle_message(self, process: GmshProcess, message: Message) -> bool:
        """Act on a message, and return whether it is the process's last."""
        match message:
            case GmshMissing(cause):
                raise Error(
                    "Meshing needs the extra 'cad': pip install 'hybcy[cad]'. On Debian and Ubuntu, Gmsh also "
                    f"needs: apt-get install libglu1-mesa libxcursor1 libxft2 libxinerama1 ({cause})"
                )
            case Failure(cause, is_refused=True):
                raise MeshError(f"{self._part}: {cause.replace(self._job.path, str(self._part))}")
            case Failure():
                self._fail(process, message)
            case PartMeasures() if self._measures is None:
                self._check_estimate(message)
            case Attempt() if process.strategy.has_hexes:
                self._unjudged.append((process.strategy, message))
            case Attempt():
                self._take_tets(process.strategy, message, time.monotonic() - process.started)
        return isinstance(message, Attempt | Failure)

    def _check_estimate(self, measures: PartMeasures) -> None:
        self._measures = measures
        size = f"size {measures.size:g}" + ", chosen from the part," * (self._job.size is None)
        size += " with the finer sizes" * bool(self._job.sizes)
        count = f"{size} gives about {format_count(measures.n_tets)} tets"
        if cause := obstacle(measures.n_tets, min([measures.size, *self._job.sizes.values()]), self._limit):
            raise MeshError(f"{self._part}: {count}; {cause}")
        count += f", or {format_count(0.6 * measures.n_tets)} hexes and tets" * self._wants_hexes
        _log.info("%s: %s", self._part.name, count, extra={"size": measures.size, "n_tets": measures.n_tets})

    def _fail(self, process: GmshProcess, failure: Failure) -> None:
        """Record a failure. If some faces or one solid caused it, retry with the safer algorithm for those."""
        strategy, solid = process.strategy, failure.solid or process.progress.solid
        _log.info("Gave up %s: %s", strategy.name, failure.cause)
        self.faults[strategy.name] = failure.cause.partition(". ")[0]
        if not strategy.has_hexes:
            if self._tets is None and self._spare_tets:
                self._waiting.insert(0, self._spare_tets.pop(0))
        elif self._measures is None or self._passed:
            return
        elif strategy.algorithm != DELAUNAY and failure.faces - strategy.delaunay_faces:
            faces = strategy.delaunay_faces | failure.faces
            self._waiting = [
                replace(each, delaunay_faces=each.delaunay_faces | faces)
                if each.algorithm == strategy.algorithm
                else each
                for each in (strategy, *self._waiting)
            ]
        elif solid and solid not in strategy.tet_solids and len(strategy.tet_solids) + 1 < self._measures.n_solids:
            # Queue it second, as the next strategy may fill every solid with hexes.
            self._waiting.insert(1, replace(strategy, tet_solids=strategy.tet_solids | {solid}))

    def _take_tets(self, strategy: Strategy, tets: Attempt, seconds: float) -> None:
        _log.info("Made %s tets", f"{len(tets.mesh.tets):,}")
        if self._tets is None:
            self._patience = max(_PATIENCE, _SLOWER * seconds)
            search = max(_SEARCH, _SEARCH_SHARE * self._limit, len(tets.mesh.tets) / _TETS_FOR_A_SECOND)
            self._deadline = min(self._limit, search)
        if self._tets is None or self.judge.error_rank(tets) < self.judge.error_rank(self._tets):
            self._tets = tets
        if tets.is_final:
            self._passed, self._deadline = [tets], 0
            return
        edges_per_circle = strategy.edges_per_circle
        if self.judge.is_too_coarse(self._tets) and not self._is_stl and edges_per_circle < _EDGES_PER_CIRCLE[-1]:
            edges_per_circle = next(count for count in _EDGES_PER_CIRCLE if count > edges_per_circle)
            self._waiting.insert(0, replace(strategy, name=f"tets, with {edges_per_circle} edges on a turn"))
        self._waiting = [replace(each, edges_per_circle=edges_per_circle) for each in self._waiting]

    def _judge_hexes(self) -> None:
        for strategy, attempt in self._unjudged:
            if fault := self.judge.fault(attempt):
                _log.info("Rejected %s: %s", strategy.name, fault)
                self.faults[strategy.name] = fault
                continue
            merit, share = self.judge.merit(attempt), attempt.mesh.report.hex_share
            _log.info("Passed %s, with %.0f%% hexes; merit %.2f", strategy.name, 100 * share, merit)
            self._passed.append(attempt)
            if merit >= _FAIR_MERIT:
                self._waiting.clear()
                self._deadline = min(self._deadline, 0 if merit >= _GOOD_MERIT else _GRACE * self._elapsed)
        self._unjudged.clear()

"""Tries Gmsh's ways to mesh a part, side by side and within one time limit."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from hybcy._runtime import threads
from hybcy.cad.gmsh_process import Process
from hybcy.cad.mesh_checks import Judge
from hybcy.cad.messages import DELAUNAY, Attempt, Failure, Job, Message, Missing, Survey, Way
from hybcy.cad.size_estimates import meshes_that_fit, obstacle, roughly
from hybcy.errors import Error, MeshError

_log = logging.getLogger("hybcy.cad")

#: Each is tried only if those before it fail.
_TETS = (
    Way("tets", 6, has_hexes=False),
    Way("tets by Delaunay's algorithm", DELAUNAY, has_hexes=False),
    Way("tets by adaptation", 1, has_hexes=False, scale=0.9),
    Way("tets, with 24 edges on a turn", 6, has_hexes=False, on_a_turn=24),  # the facets of a thin wall can cross
    Way("tets, with 48 edges on a turn", 6, has_hexes=False, on_a_turn=48),
)
#: While the tets are too coarse, all later tries have the next of these numbers of edges on a turn of a curved face.
_ON_A_TURN = 12, 24, 48
_ALGORITHMS = {8: "frontal for quads", 9: "packing of parallelograms", 6: "frontal", 5: "Delaunay"}
#: Algorithm 8 leads to the most hexes, and 6 fails least. 9 is late, as it often hangs.
_HEXES = tuple(
    Way(_ALGORITHMS[algorithm] + f" at {scale:.0%}" * (scale != 1), algorithm, scale=scale)
    for algorithm, scale in [(8, 1), (6, 1), (8, 0.96), (6, 0.95), (8, 1.04), (5, 1), (9, 1), (6, 1.04), (8, 0.9)]
)
#: This algorithm never ends on the faces made of an STL file.
_NOT_FOR_STL = 9
_MOST_AT_ONCE = 4
#: A step of Gmsh hangs if it takes longer than so many seconds, and than so many times what the tets took.
_PATIENCE, _SLOWER = 12.0, 6.0
#: The search for hexes ends after so many seconds, this share of the limit, or a second for so many tets: the latest.
_SEARCH, _SEARCH_SHARE, _TETS_FOR_A_SECOND = 50.0, 0.4, 2000
#: Once a mesh has passed, tries that are under way may go on until this many times the time that has passed.
_GRACE = 1.5
#: No other try is awaited once a mesh has this merit, and none is begun once one has that.
_FINE, _FAIR = 0.55, 0.1
_POLL = 0.01


class Tries:
    """The search for one part's mesh. `job` names the readable copy of `part`, and `root` takes all files."""

    def __init__(self, part: Path, job: Job, wants_hexes: bool, time_limit: float, root: Path) -> None:
        self._part, self._job, self._wants_hexes, self._limit, self._root = part, job, wants_hexes, time_limit, root
        self._is_stl = part.suffix.lower() == ".stl"
        hexes = [way for way in _HEXES if wants_hexes and not (self._is_stl and way.algorithm == _NOT_FOR_STL)]
        self._waiting, self._spare_tets = [_TETS[0], *hexes], list(_TETS[1:])
        self._running: list[Process] = []
        self._unjudged: list[tuple[Way, Attempt]] = []
        self._passed: list[Attempt] = []
        self._survey: Survey | None = None
        self._tets: Attempt | None = None
        self._start = time.monotonic()
        self._patience = float("inf")
        self._last_moment = time_limit
        #: What went wrong, by the name of the way.
        self.faults: dict[str, str] = {}

    @property
    def judge(self) -> Judge:
        assert self._survey is not None
        return Judge(self._survey, self._tets, self._is_stl)

    def best(self) -> Attempt:
        try:
            while (self._running or self._waiting) and self._elapsed < self._last_moment:
                self._begin()
                time.sleep(_POLL)
                for process in list(self._running):
                    self._attend(process)
                if not self._awaits_tets:
                    self._judge_hexes()
        finally:
            for process in self._running:
                process.end()
        late = f"it passed the time limit of {self._limit:g} s" if self._elapsed >= self._limit else "it took too long"
        self.faults |= {process.way.name: late for process in self._running}
        self._judge_hexes()
        if self._passed:
            return max(self._passed, key=self.judge.merit)
        if self._tets is None:
            size = f" at size {self._survey.size:g}" if self._survey else ""
            cause = self.faults.get(_TETS[0].name, late)
            advice = "" if cause == late else ". A smaller size may help, if the part has thin walls or narrow gaps"
            raise MeshError(f"{self._part}: Gmsh cannot mesh it{size}, even with tets: {cause}{advice}")
        return self._tets

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def _awaits_tets(self) -> bool:
        return any(not way.has_hexes for way in [*self._waiting, *(each.way for each in self._running)])

    def _begin(self) -> None:
        room = min(threads(), _MOST_AT_ONCE)
        if self._survey is not None:
            room = min(room, int(meshes_that_fit(self._survey.n_tets) / 2))
        while self._waiting and len(self._running) < max(room, 1):
            way = self._waiting.pop(0)
            _log.info("Trying %s", way.name)
            self._running.append(Process(self._job, way, self._root))

    def _attend(self, process: Process) -> None:
        for message in process.news():
            if self._is_its_last(process, message):
                break
        else:
            is_silent = time.monotonic() - process.last_heard > self._patience
            if not is_silent or process.progress.is_gmsh_done:
                return
            self._fail(process, Failure("it hung"))
        process.end()
        self._running.remove(process)

    def _is_its_last(self, process: Process, message: Message) -> bool:
        match message:
            case Missing(cause):
                raise Error(
                    "Meshing needs the extra 'cad': pip install 'hybcy[cad]'. On Debian and Ubuntu, Gmsh also "
                    f"needs: apt-get install libglu1-mesa libxcursor1 libxft2 libxinerama1 ({cause})"
                )
            case Failure(cause, is_refused=True):
                raise MeshError(f"{self._part}: {cause.replace(self._job.path, str(self._part))}")
            case Failure():
                self._fail(process, message)
            case Survey() if self._survey is None:
                self._announce(message)
            case Attempt() if process.way.has_hexes:
                self._unjudged.append((process.way, message))
            case Attempt():
                self._take_tets(process.way, message, time.monotonic() - process.started)
        return isinstance(message, Attempt | Failure)

    def _announce(self, survey: Survey) -> None:
        self._survey = survey
        size = f"size {survey.size:g}" + ", chosen from the part," * (self._job.size is None)
        size += " with the finer sizes" * bool(self._job.sizes)
        count = f"{size} gives about {roughly(survey.n_tets)} tets"
        if cause := obstacle(survey.n_tets, min([survey.size, *self._job.sizes.values()]), self._limit):
            raise MeshError(f"{self._part}: {count}; {cause}")
        count += f", or {roughly(0.6 * survey.n_tets)} hexes and tets" * self._wants_hexes
        _log.info("%s: %s", self._part.name, count, extra={"size": survey.size, "n_tets": survey.n_tets})

    def _fail(self, process: Process, failure: Failure) -> None:
        """Where some faces or one solid are to blame, the same way is tried again without them."""
        way, solid = process.way, failure.solid or process.progress.solid
        _log.info("Gave up %s: %s", way.name, failure.cause)
        self.faults[way.name] = failure.cause.partition(". ")[0]
        if not way.has_hexes:
            if self._tets is None and self._spare_tets:
                self._waiting.insert(0, self._spare_tets.pop(0))
        elif self._survey is None or self._passed:
            return
        elif way.algorithm != DELAUNAY and failure.faces - way.awkward:
            awkward = way.awkward | failure.faces
            self._waiting = [
                replace(each, awkward=each.awkward | awkward) if each.algorithm == way.algorithm else each
                for each in (way, *self._waiting)
            ]
        elif solid and solid not in way.plain and len(way.plain) + 1 < self._survey.n_solids:
            self._waiting.insert(1, replace(way, plain=way.plain | {solid}))  # the next way may need to spare none

    def _take_tets(self, way: Way, tets: Attempt, seconds: float) -> None:
        _log.info("Made %s tets", f"{len(tets.mesh.tets):,}")
        if self._tets is None:
            self._patience = max(_PATIENCE, _SLOWER * seconds)
            search = max(_SEARCH, _SEARCH_SHARE * self._limit, len(tets.mesh.tets) / _TETS_FOR_A_SECOND)
            self._last_moment = min(self._limit, search)
        if self._tets is None or self.judge.unlikeness(tets) < self.judge.unlikeness(self._tets):
            self._tets = tets
        if tets.is_final:
            self._passed, self._last_moment = [tets], 0
            return
        on_a_turn = way.on_a_turn
        if self.judge.is_too_coarse(self._tets) and not self._is_stl and on_a_turn < _ON_A_TURN[-1]:
            on_a_turn = next(count for count in _ON_A_TURN if count > on_a_turn)
            self._waiting.insert(0, replace(way, name=f"tets, with {on_a_turn} edges on a turn"))
        self._waiting = [replace(each, on_a_turn=on_a_turn) for each in self._waiting]

    def _judge_hexes(self) -> None:
        for way, attempt in self._unjudged:
            if fault := self.judge.fault(attempt):
                _log.info("Rejected %s: %s", way.name, fault)
                self.faults[way.name] = fault
                continue
            merit = self.judge.merit(attempt)
            _log.info("Passed %s, with %.0f%% hexes; merit %.2f", way.name, 100 * attempt.mesh.report.hex_share, merit)
            self._passed.append(attempt)
            if merit >= _FAIR:
                self._waiting.clear()
                self._last_moment = min(self._last_moment, 0 if merit >= _FINE else _GRACE * self._elapsed)
        self._unjudged.clear()

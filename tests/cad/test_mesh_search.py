"""Which try wins, with processes that only act out what Gmsh might do."""

from pathlib import Path

import pytest

import hybcy
from hybcy.cad import mesh_search, size_estimates
from hybcy.cad.messages import Attempt, Failure, Progress, Survey

TETS, HEXES = hybcy.cube_mesh(2, distortion=0, split=1), hybcy.cube_mesh(2, distortion=0, split=0)

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")


@pytest.fixture
def meshed(monkeypatch):
    """Takes a function from a hex-dominant way to its last message."""
    alive = set()

    def meshed(outcome, tets=lambda way: Attempt(TETS), **options):
        class Actor:
            def __init__(self, job, way, root):
                self.way, self.progress = way, Progress()
                self.started = self.last_heard = mesh_search.time.monotonic()
                alive.add(self)

            def news(self):
                yield Survey(1.0, {}, True, 2, 0.5, 40)
                message = (outcome if self.way.has_hexes else tets)(self.way)
                if isinstance(message, Progress):
                    self.progress = message
                yield message

            def end(self):
                alive.remove(self)

        monkeypatch.setattr(mesh_search, "Process", Actor)
        Path("part.geo").touch()
        return hybcy.mesh_cad("part.geo", 0.5, **options)

    yield meshed
    assert not alive


def test_meshes_of_the_wrong_volume_give_way_to_tets(meshed):
    swollen = hybcy.Mesh(HEXES.points * [1.06, 1, 1], HEXES.hexes)
    with pytest.warns(hybcy.MeshWarning, match=r"tets alone.*off by 6.0%"):
        assert not len(meshed(lambda way: Attempt(swollen)).hexes)


def test_a_mesh_with_a_void_that_the_part_lacks_is_rejected(meshed):
    fine = hybcy.cube_mesh(9, distortion=0, split=0)
    is_central = (abs(fine.points[fine.hexes].mean(axis=1) - 0.5) < 0.01).all(axis=1)
    hollow = hybcy.Mesh(fine.points, fine.hexes[~is_central])
    with pytest.warns(hybcy.MeshWarning, match="2 closed surfaces, not 1"):
        assert meshed(lambda way: Attempt(hollow)) is TETS


def test_only_the_returned_mesh_warns(meshed):
    def outcome(way):
        return Attempt(TETS, warnings=["first"]) if way.algorithm == 8 else Attempt(HEXES, warnings=["second"])

    with pytest.warns(hybcy.MeshWarning) as caught:
        meshed(outcome)
    assert [(str(each.message), each.filename) for each in caught] == [("second", __file__)]


def test_the_tets_are_delivered_when_time_is_up(meshed):
    with pytest.warns(hybcy.MeshWarning, match="time limit of 0.2 s"):
        assert meshed(lambda way: Progress(), time_limit=0.2) is TETS


def test_a_solid_that_hangs_is_spared(meshed, monkeypatch):
    monkeypatch.setattr(mesh_search, "_PATIENCE", 0.02)
    assert meshed(lambda way: Attempt(HEXES) if 2 in way.plain else Progress(solid=2)) is HEXES


def test_faces_that_are_blamed_are_meshed_in_another_way(meshed):
    assert meshed(lambda way: Attempt(HEXES) if way.awkward == {7} else Failure("no", faces=frozenset([7]))) is HEXES


def test_tets_have_a_second_chance(meshed):
    assert meshed(None, lambda way: Failure("no") if way.algorithm == 6 else Attempt(TETS), cells="tets") is TETS


def test_a_thin_part_gets_a_finer_size_than_a_block_of_its_volume():
    assert size_estimates.fair_size(1e4, 2 * 1e4 / 1.5) == 1.5 < size_estimates.fair_size(1e4, 6 * 1e4 ** (2 / 3))

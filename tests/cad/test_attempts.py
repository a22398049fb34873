"""Which try wins, with processes that only act out what Gmsh might do."""

from pathlib import Path

import pytest

import hybcy
from hybcy.cad import mesh_search, size_estimates
from hybcy.cad.messages import Attempt, Failure, PartMeasures, Progress

TETS, HEXES = hybcy.cube_mesh(2, distortion=0, split=1), hybcy.cube_mesh(2, distortion=0, split=0)

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")


@pytest.fixture
def meshed(monkeypatch):
    """Takes a function from a hex-dominant strategy to its last message."""
    alive = set()

    def meshed(outcome, tets=lambda strategy: Attempt(TETS), **options):
        class Actor:
            def __init__(self, job, strategy, root):
                self.strategy, self.progress = strategy, Progress()
                self.started = self.last_heard = mesh_search.time.monotonic()
                alive.add(self)

            def read_messages(self):
                yield PartMeasures(1.0, {}, True, 2, 0.5, 40)
                message = (outcome if self.strategy.has_hexes else tets)(self.strategy)
                if isinstance(message, Progress):
                    self.progress = message
                yield message

            def end(self):
                alive.remove(self)

        monkeypatch.setattr(mesh_search, "GmshProcess", Actor)
        Path("part.geo").touch()
        return hybcy.mesh_cad("part.geo", 0.5, **options)

    yield meshed
    assert not alive


def test_meshes_of_the_wrong_volume_give_way_to_tets(meshed):
    swollen = hybcy.Mesh(HEXES.points * [1.06, 1, 1], HEXES.hexes)
    with pytest.warns(hybcy.MeshWarning, match=r"tets alone.*off by 6.0%"):
        assert not len(meshed(lambda strategy: Attempt(swollen)).hexes)


def test_a_mesh_with_a_void_that_the_part_lacks_is_rejected(meshed):
    fine = hybcy.cube_mesh(9, distortion=0, split=0)
    is_central = (abs(fine.points[fine.hexes].mean(axis=1) - 0.5) < 0.01).all(axis=1)
    hollow = hybcy.Mesh(fine.points, fine.hexes[~is_central])
    with pytest.warns(hybcy.MeshWarning, match="2 closed surfaces, not 1"):
        assert meshed(lambda strategy: Attempt(hollow)) is TETS


def test_only_the_returned_mesh_warns(meshed):
    def outcome(strategy):
        return Attempt(TETS, warnings=["first"]) if strategy.algorithm == 8 else Attempt(HEXES, warnings=["second"])

    with pytest.warns(hybcy.MeshWarning) as caught:
        meshed(outcome)
    assert [(str(each.message), each.filename) for each in caught] == [("second", __file__)]


def test_the_tets_are_delivered_when_time_is_up(meshed):
    with pytest.warns(hybcy.MeshWarning, match="time limit of 0.2 s"):
        assert meshed(lambda strategy: Progress(), time_limit=0.2) is TETS


def test_a_solid_that_hangs_is_spared(meshed, monkeypatch):
    monkeypatch.setattr(mesh_search, "_PATIENCE", 0.02)
    assert meshed(lambda strategy: Attempt(HEXES) if 2 in strategy.tet_solids else Progress(solid=2)) is HEXES


def test_faces_that_are_blamed_are_meshed_in_another_way(meshed):
    assert (
        meshed(
            lambda strategy: Attempt(HEXES) if strategy.delaunay_faces == {7} else Failure("no", faces=frozenset([7]))
        )
        is HEXES
    )


def test_tets_have_a_second_chance(meshed):
    assert (
        meshed(None, lambda strategy: Failure("no") if strategy.algorithm == 6 else Attempt(TETS), cells="tets") is TETS
    )


def test_a_thin_part_gets_a_finer_size_than_a_block_of_its_volume():
    assert size_estimates.default_size(1e4, 2 * 1e4 / 1.5) == 1.5 < size_estimates.default_size(1e4, 6 * 1e4 ** (2 / 3))

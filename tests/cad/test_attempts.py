"""Which attempt wins, with processes that only act out what the mesher might do."""

from pathlib import Path

import pytest

import hybcy
from hybcy.cad import attempts, size_estimates
from hybcy.cad.messages import Attempt, Failure, PartMeasures

TETS, HEXES = hybcy.cube_mesh(2, distortion=0, split=1), hybcy.cube_mesh(2, distortion=0, split=0)

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")


@pytest.fixture
def meshed(monkeypatch):
    """Takes functions from a strategy to its last message. With None, the process hangs."""
    alive = set()

    def meshed(hexes, tets=lambda strategy: Attempt(TETS), **options):
        class Actor:
            def __init__(self, job, strategy, root):
                self.last = (hexes if strategy.has_hexes else tets)(strategy)
                alive.add(self)

            def read_messages(self):
                return filter(None, [PartMeasures(1.0, {}, True, 0.5, 40), self.last])

            def end(self):
                alive.remove(self)

        monkeypatch.setattr(attempts, "GmshProcess", Actor)
        Path("part.geo").touch()
        return hybcy.mesh_cad("part.geo", 0.5, **options)

    yield meshed
    assert not alive


def swollen(mesh, factor):
    return Attempt(hybcy.Mesh(mesh.points * [factor, 1, 1], mesh.hexes, mesh.tets), warnings=["of a rejected mesh"])


def test_hexes_of_the_wrong_volume_give_way_to_tets(meshed):
    with pytest.warns(hybcy.MeshWarning, match=r"tets alone.*off by 6.0%"):
        assert meshed(lambda strategy: swollen(HEXES, 1.06)) is TETS


def test_sound_hexes_need_no_tets(meshed):
    assert meshed(lambda strategy: Attempt(HEXES), tets=None) is HEXES


def test_a_mesh_that_misses_the_part_is_made_again_with_finer_arcs(meshed):
    assert meshed(lambda strategy: Attempt(HEXES) if strategy.edges_per_circle == 24 else swollen(HEXES, 1.01)) is HEXES


def test_only_the_returned_mesh_warns(meshed):
    with pytest.warns(hybcy.MeshWarning) as caught:
        meshed(
            lambda strategy: Attempt(HEXES, warnings=["ours"]) if strategy.edges_per_circle else swollen(HEXES, 1.01)
        )
    assert [(str(each.message), each.filename) for each in caught] == [("ours", __file__)]


def test_the_tets_are_delivered_when_the_hexes_hang(meshed):
    with pytest.warns(hybcy.MeshWarning, match="70% of the time limit of 0.5 s"):
        assert meshed(lambda strategy: None, time_limit=0.5) is TETS


def test_tets_have_a_second_chance(meshed):
    assert (
        meshed(None, lambda strategy: Failure("no") if strategy.algorithm == 6 else Attempt(TETS), cells="tets") is TETS
    )


def test_a_thin_part_gets_a_finer_size_than_a_block_of_its_volume():
    assert size_estimates.default_size(1e4, 2 * 1e4 / 1.5) == 1.5 < size_estimates.default_size(1e4, 6 * 1e4 ** (2 / 3))

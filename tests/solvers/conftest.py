import pytest

from hybcy._runtime import vector_path, vector_paths
from hybcy.solvers import preconditioner


@pytest.fixture(params=vector_paths())
def each_vector_path(request):
    with vector_path(request.param):
        yield


@pytest.fixture
def multigrid_only(monkeypatch):
    """Give a small system the hierarchy of a large one, and no factorisation to fall back on."""
    monkeypatch.setattr(preconditioner, "_EASY_SOLVE_COST", 0)
    monkeypatch.setattr(preconditioner, "_COARSEST_COST", 1)
    monkeypatch.setattr(preconditioner, "_LARGEST_FACTOR", 0)


@pytest.fixture(params=["direct", "multigrid"])
def method(request, monkeypatch):
    if request.param == "multigrid":
        request.getfixturevalue("multigrid_only")
    else:
        monkeypatch.setattr(preconditioner, "_EASY_SOLVE_COST", float("inf"))
    return request.param

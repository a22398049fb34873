"""Real meshes that may not be shipped. Tests read them from a folder beside the checkout."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).absolute().parents[2] / "shared"


def sample(name):
    """The path of a sample such as ``meshes/gmsh_cube.msh``; skips the test where it is absent."""
    path = FOLDER / name
    if not path.exists():
        pytest.skip("the folder of third-party sample meshes, ../shared, is absent")
    return path

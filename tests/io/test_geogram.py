import gzip
import tracemalloc

import pytest
from mesh_files import assert_house, geogram, read

from hybcy.errors import MeshError


def test_connectors_are_skipped_and_ids_kept(tmp_path):
    raw = read(tmp_path, "a.geogram", gzip.compress(geogram()))
    assert_house(raw)
    assert raw.cell_ids["tet"].tolist() == [1, 3]


def test_an_unknown_cell_type_is_refused(tmp_path):
    with pytest.raises(MeshError, match="cell 2 is of the unknown type 9"):
        read(tmp_path, "a.geogram", geogram(types=(1, 0, 9, 0)))


def test_compression_past_the_limit_is_refused_without_the_memory(tmp_path):
    packed = gzip.compress(geogram()) + 100 * gzip.compress(bytes(2**20))
    tracemalloc.start()
    try:
        with pytest.raises(MeshError, match="past the limit of 67,108,864"):
            read(tmp_path, "a.geogram", packed)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()

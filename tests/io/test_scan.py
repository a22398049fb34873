import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybcy.errors import MeshError
from hybcy.io.parsing.cursor import Cursor
from hybcy.io.parsing.file_ids import Numbering


@settings(max_examples=100)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)), st.sampled_from(["r", ".16g", ".6E", ".25e"]))
def test_numbers_round_as_python_rounds_them(values, style):
    words = [repr(value) if style == "r" else format(value, style) for value in values]
    found = Cursor(" ".join(words).encode()).floats(len(words))
    assert found.tobytes() == np.array([float(word) for word in words]).tobytes()


def test_numbers_near_the_end_of_the_fast_path_round_correctly():
    random = np.random.default_rng(0)
    mantissas, exponents = random.integers(2**52, 2**54, 20_000), random.integers(-25, 25, 20_000)
    words = [f"{m}e{e}" for m, e in zip(mantissas, exponents, strict=True)]
    assert Cursor(" ".join(words).encode()).floats(len(words)).tolist() == list(map(float, words))


def test_fortran_numbers():
    assert Cursor(b"1.5D-3 1.5-3 -.5+2 +7. 1d2").floats(5).tolist() == [0.0015, 0.0015, -50, 7, 100]


@pytest.mark.parametrize("word", ["1e", "1.2.3", "-", ".", "1,5", "nan", "0x10", "1-2", "1" * 200])
def test_what_is_no_number_is_named_with_its_line(word):
    with pytest.raises(MeshError, match="line 2: expected a number"):
        Cursor(f"1\n{word} 2".encode()).floats(3)


def test_an_integer_cannot_overflow():
    with pytest.raises(MeshError, match="whole number"):
        Cursor(str(2**64 + 1).encode()).ints(1)


@given(st.lists(st.integers(-3, 40) | st.integers(0, 2**53), unique=True))
def test_ids_are_found_whether_dense_or_sparse(ids):
    sought = [*ids, *range(-4, 45), 2**60]
    expected = [ids.index(number) if number in ids else -1 for number in sought]
    assert Numbering(np.array(ids, np.int64), "node").search(np.array(sought)).tolist() == expected

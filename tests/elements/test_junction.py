import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hybcy.elements.families import ROTATIONS, Code
from hybcy.elements.junction import BEND, trace_weights
from hybcy.reference.lagrange import Q1, Q2


def test_the_derived_weights_are_the_papers():
    mid_node, bubbles = trace_weights(Q1)
    assert mid_node.tolist() == [0.25] * 4
    assert not bubbles.any()
    assert BEND.tolist() == [-1, 1, -1, 1]


def test_beside_q2_the_mid_node_is_the_centre_and_a_constant_needs_no_bubble():
    mid_node, bubbles = trace_weights(Q2)
    assert mid_node.tolist() == [0] * 8 + [1]
    assert bubbles.any(axis=1).all()
    assert not bubbles.sum(axis=1).any()


@given(st.integers(0, 2**16 - 1), st.sampled_from(ROTATIONS.tolist()))
def test_a_code_survives_packing_and_a_rotation_there_and_back(bits, rotation):
    assert Code.from_bits(bits).rotate(rotation).rotate(np.argsort(rotation).tolist()).to_bits() == bits

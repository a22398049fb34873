"""The connected components of a graph that is given by its edges."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hybcy._types import Ints


def components(count: int, first: Ints, second: Ints) -> Ints:
    """The component, from 0, of each of `count` nodes in the graph with the edges ``first[i]``–``second[i]``."""
    links = coo_array((np.ones(first.size, bool), (first.ravel(), second.ravel())), shape=(count, count))
    return connected_components(links, directed=False)[1]

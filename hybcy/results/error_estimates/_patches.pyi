from hybcy._types import Floats, Ints

def fit_patches(
    samples: Floats, first_sample: Ints, first_cell: Ints, cells: Ints, centres: Floats, n_terms: Ints, n_threads: int
) -> Floats: ...
def misfits(
    samples: Floats, hats: Floats, patches: Ints, centres: Floats, n_terms: Ints, fits: Floats, n_threads: int
) -> Floats: ...

"""Writes the .frd results of CalculiX, in the long text format."""

from collections.abc import Iterable, Iterator, Sequence
from math import tau
from pathlib import Path
from typing import Literal, NamedTuple

from hybcy._types import Floats, Ints
from hybcy.io.output.fixed_columns import Text, integers, lines, reals

LARGEST_ID = 2**31 - 1

#: By an element's shape and node count: its .frd type and order of nodes. A pyramid is written as a collapsed hex.
_TYPES = {
    ("hex", 8): (1, [*range(8)]),
    ("wedge", 6): (2, [*range(6)]),
    ("tet", 4): (3, [*range(4)]),
    **dict.fromkeys([("hex", 20), ("hex", 27)], (4, [*range(12), *range(16, 20), *range(12, 16)])),
    ("wedge", 15): (5, [*range(9), *range(12, 15), *range(9, 12)]),
    ("tet", 10): (6, [*range(10)]),
    ("pyramid", 5): (1, [*range(5), 4, 4, 4]),
    ("pyramid", 13): (4, [*range(5), 4, 4, 4, *range(5, 13), 4, 4, 4, 4]),
}
#: The name of each component, its kind (scalar, vector or tensor), and its indices.
_COMPONENTS = {
    "DISP": [(f"D{i}", 2, i, 0) for i in (1, 2, 3)],
    "FLUX": [(f"F{i}", 2, i, 0) for i in (1, 2, 3)],
    "NDTEMP": [("T", 1, 0, 0)],
    "STRESS": [
        (f"S{i}{j}", 4, "XYZ".index(i) + 1, "XYZ".index(j) + 1) for i, j in ("XX", "YY", "ZZ", "XY", "YZ", "ZX")
    ],
}
_ANALYSES = {"static": 0, "frequency": 2, "buckle": 4}
_NODES_ON_A_LINE = 10


class Cells(NamedTuple):
    """Elements of one type, with their nodes in a deck's order."""

    shape: str
    nodes: Ints


class Frame(NamedTuple):
    """The results at one time, or of one mode."""

    step: int
    analysis: Literal["static", "frequency", "buckle"]
    #: The time, the frequency or the buckling factor.
    value: float
    #: ``[node, component]``, by the names of `_COMPONENTS`.
    arrays: dict[str, Floats]
    mode: int = 0


def write_frd(
    path: Path, node_ids: Ints, points: Floats, ids: Ints, blocks: Sequence[Cells], frames: Iterable[Frame]
) -> None:
    numbers = integers(node_ids[:, None], 10)
    with path.open("wb") as file:
        file.write(f"    1C\n{'    1UPGM':<24}hybcy\n    2C{len(points):30}{1:38}\n".encode())
        file.write(lines([b" -1", numbers, reals(points), b"\n"]) + f" -3\n    3C{len(ids):30}{1:38}\n".encode())
        for shape, nodes in blocks:
            (kind, order) = _TYPES[shape, nodes.shape[1]]
            own = ids[: len(nodes)]
            ids = ids[len(nodes) :]
            parts: list[Text | bytes] = [b" -1", integers(own[:, None], 10), f"{kind:5}    0    1\n".encode()]
            for start in range(0, len(order), _NODES_ON_A_LINE):
                parts += [b" -2", integers(nodes[:, order[start : start + _NODES_ON_A_LINE]], 10), b"\n"]
            file.write(lines(parts))
        file.write(b" -3\n")
        count = 0
        for number, frame in enumerate(frames, 1):
            for name, values in frame.arrays.items():
                count += 1
                file.write("".join(f"{line}\n" for line in _heading(frame, number, count, name, len(points))).encode())
                file.write(lines([b" -1", numbers, reals(values), b"\n"]) + b" -3\n")
        file.write(b" 9999\n")


def _heading(frame: Frame, number: int, count: int, name: str, n_nodes: int) -> Iterator[str]:
    yield f"    1PSTEP{count:26}{1:12}{frame.step:12}{'':10}"
    if frame.mode:
        yield f"    1PGM{1:28.6E}\n    1PGK{(tau * frame.value) ** 2:28.6E}"
        yield f"    1PHID{-1:27}\n    1PSUBC{0:26}\n    1PMODE{frame.mode:26}"
    value = f"{frame.value:#12.10g}" if 1 <= frame.value < 1e9 else f"{frame.value:12.5E}"
    kind = f"{_ANALYSES[frame.analysis]:2}{number:5}{'MODAL' if frame.mode else '':10}"
    yield f"  100CL{100 + number:5}{value}{n_nodes:12}{'':20}{kind}{1:2}"
    components = _COMPONENTS[name]
    is_vector = components[0][1] == 2
    yield f" -4  {name:8}{len(components) + is_vector:5}{1:5}"
    yield from (f" -5  {label:8}{1:5}{rank:5}{i:5}{j:5}" for label, rank, i, j in components)
    if is_vector:
        yield f" -5  {'ALL':8}{1:5}{2:5}{0:5}{0:5}{1:5}ALL"

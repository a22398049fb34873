"""Reads *NODE blocks, and applies local coordinate systems and the placement of instances."""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io.formats.abaqus.keywords import Keyword, Table
from hybcy.io.formats.abaqus.names import in_full, plain
from hybcy.io.parsing import coordinate_systems

_DECIMAL_COMMA = "a comma ends a number, so write decimals with a point"


def read_nodes(keyword: Keyword, system: Keyword | None) -> tuple[Ints, Floats]:
    """The ids and positions of a *NODE block, under the last *SYSTEM before it."""
    table = keyword.table()
    _check_lone_ids(keyword, table)
    _check_surplus(keyword, table)
    rows = table.rows(4)
    ids, points = keyword.ids(rows[:, 0]), rows[:, 1:]
    if not (finite := np.isfinite(points).all(axis=1)).all():
        raise keyword.error(f"node {ids[~finite][0]} has a coordinate that is not a finite number")
    match in_full(plain(keyword.option("SYSTEM", "R")), ["RECTANGULAR", "CYLINDRICAL"]):
        case "RECTANGULAR":
            pass
        case "CYLINDRICAL":
            points = coordinate_systems.from_cylindrical(points)
        case other:
            raise keyword.error(f"nodes in SYSTEM={other} are not supported; give rectangular coordinates")
    return ids, points if system is None else _from_system(points, system)


def _check_lone_ids(keyword: Keyword, table: Table) -> None:
    """Check lines that hold only an id. Coordinates may be omitted, but without a comma the line may be truncated."""
    if not (lone := np.flatnonzero(table.line_ends - table.line_starts == 1)).size:
        return
    lines = [line for _, line in keyword.lines()]
    bare = [line for line in lone.tolist() if line < len(lines) and b"," not in lines[line]]
    if bare and bare[-1] == len(lines) - 1:
        raise keyword.error("this node has no coordinates", bare[-1])
    if bare:
        keyword.warn("this node has no coordinates, and is put at the origin", bare[0])


def _check_surplus(keyword: Keyword, table: Table) -> None:
    """Only the direction cosines of a normal may follow the coordinates."""
    if not len(lines := table.overfull(4)):
        return
    sizes = (table.line_ends - table.line_starts)[lines]
    lengths = np.linalg.norm(table.rows(7)[lines, 4:], axis=1)
    is_normal = ((sizes > 5) & (np.abs(lengths - 1) < 0.01)) | ((sizes == 7) & (lengths == 0))
    if len(wrong := np.union1d(lines[~is_normal], table.overfull(7))):
        keyword.warn(
            f"this node has more than three coordinates, and the rest are left out; {_DECIMAL_COMMA} "
            f"(such nodes: {len(wrong):,})",
            int(wrong[0]),
        )


def _read_placement(keyword: Keyword, width: int) -> Table:
    table = keyword.table()
    if len(lines := table.overfull(width)):
        raise keyword.error(f"this line has more than {width} numbers; {_DECIMAL_COMMA}", int(lines[0]))
    return table


def _from_system(points: Floats, system: Keyword) -> Floats:
    """*SYSTEM gives an origin, then perhaps a point on the x axis, then perhaps one in the xy plane."""
    table = _read_placement(system, 6)
    if len(table.values) == 0:
        return points
    rows = table.rows(6)
    origin, along = rows[0, :3], rows[0, 3:] - rows[0, :3]
    if len(table.values) <= 3:
        return points + origin
    if len(rows) == 1:  # z stays as it is
        along[2] = 0
    axes = coordinate_systems.axes(along, rows[1, :3] - origin if len(rows) > 1 else np.cross([0, 0, 1.0], along))
    if axes is None:
        raise system.error("the points of this *SYSTEM lie on one line")
    return origin + points @ axes


def place_instance(points: Floats, instance: Keyword) -> Floats:
    """Apply an *INSTANCE's translation, and then its rotation."""
    table = _read_placement(instance, 7)
    rows = table.rows(7)
    if len(rows) > 2 or (len(rows) and table.line_ends[0] > 3):
        raise instance.error("expected a line with a translation, then at most one with a rotation")
    if len(rows):
        points = points + rows[0, :3]
    if len(rows) == 2 and rows[1, 6] != 0:
        origin, axis = rows[1, :3], rows[1, 3:6] - rows[1, :3]
        if not axis.any():
            raise instance.error("the two points on the axis of rotation are the same", 1)
        points = coordinate_systems.rotate(points, origin, axis, rows[1, 6])
    return points

"""Where nodes lie: local systems, and the placement of instances."""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io import frames
from hybcy.io.abaqus.keywords import Keyword


def read_nodes(keyword: Keyword, system: Keyword | None) -> tuple[Ints, Floats]:
    """The ids and positions of a *NODE block, under the last *SYSTEM before it."""
    table = keyword.table()
    if (lone := np.flatnonzero(np.diff(table.line_ends, prepend=0) == 1)).size:
        # Every coordinate may be left out, but only after a comma; without one the line was cut off.
        lines = [line for _, line in keyword.lines()]
        for line in lone.tolist():
            if line < len(lines) and b"," not in lines[line]:
                raise keyword.error("this node has no coordinates", line)
    rows = table.rows(4)
    ids, points = keyword.ids(rows[:, 0]), rows[:, 1:]
    if not (finite := np.isfinite(points).all(axis=1)).all():
        raise keyword.error(f"node {ids[~finite][0]} has a coordinate that is not a finite number")
    match keyword.options.get("SYSTEM", "R").upper():
        case "R":
            pass
        case "C":
            points = frames.from_cylindrical(points)
        case other:
            raise keyword.error(f"nodes in SYSTEM={other} are not supported; give rectangular coordinates")
    return ids, points if system is None else _from_system(points, system)


def _from_system(points: Floats, system: Keyword) -> Floats:
    """*SYSTEM gives an origin, then perhaps a point on the x axis, then perhaps one in the xy plane."""
    table = system.table()
    if len(table.values) == 0:
        return points
    rows = table.rows(6)
    origin, along = rows[0, :3], rows[0, 3:] - rows[0, :3]
    if len(table.values) <= 3:
        return points + origin
    if len(rows) == 1:  # z stays as it is
        along[2] = 0
    axes = frames.axes(along, rows[1, :3] - origin if len(rows) > 1 else np.cross([0, 0, 1.0], along))
    if axes is None:
        raise system.error("the points of this *SYSTEM lie on one line")
    return origin + points @ axes


def placed(points: Floats, instance: Keyword) -> Floats:
    """An *INSTANCE moves its part first, and turns it second."""
    table = instance.table()
    rows = table.rows(7)
    if len(rows) > 2 or (len(rows) and table.line_ends[0] > 3):
        raise instance.error("expected a line with a translation, then at most one with a rotation")
    if len(rows):
        points = points + rows[0, :3]
    if len(rows) == 2 and rows[1, 6] != 0:
        origin, axis = rows[1, :3], rows[1, 3:6] - rows[1, :3]
        if not axis.any():
            raise instance.error("the two points on the axis of rotation are the same", 1)
        points = frames.rotated(points, origin, axis, rows[1, 6])
    return points

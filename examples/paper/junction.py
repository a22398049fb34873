"""Draws the junction that docs/method.md shows:  python examples/paper/junction.py junction.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

QUAD = np.array([(0, 0, 0.85), (1, 0, 1.15), (1, 1, 0.85), (0, 1, 1.15)])
FLOOR, APEX = QUAD * (1, 1, 0), np.array([0.45, 0.55, 2.0])
GREY, ORANGE, BLUE = "#555555", "#d55e00", "#0072b2"


def on_page(points) -> np.ndarray:
    return np.asarray(points) @ [(0.8, 0.25), (0.5, -0.6), (0, 1)]


def draw(axes, title: str, curved: bool) -> None:
    def line(points, colour, style="-", width=1.3):
        axes.plot(*on_page(points).T, style, color=colour, linewidth=width)

    a, b, c, d = QUAD
    t = np.linspace(0, 1, 30)[:, None]
    chord, bulge = (1 - t) * a + t * c, t * (1 - t) * (b + d - a - c)
    for ring in (QUAD, FLOOR):
        line(ring[[0, 1, 2, 3, 0]], GREY)
    for name, corner, foot in zip("abcd", QUAD, FLOOR, strict=True):
        line([corner, foot], GREY)
        line([corner, APEX], ORANGE)
        axes.annotate(name, on_page(corner), (-12 if name in "ad" else 5, -10), textcoords="offset points")
    for s in np.linspace(0, 1, 9):
        line([a + s * (b - a), d + s * (c - d)], GREY, width=0.3)
        line([a + s * (d - a), b + s * (c - b)], GREY, width=0.3)
    if curved:
        line(chord + bulge, BLUE, width=2.5)
    else:
        line(chord, BLUE, width=2.5)
        line(chord + bulge, GREY, ":")
    line([QUAD.mean(axis=0)], "black", "o")
    axes.set(title=title, aspect=1)
    axes.axis("off")


if __name__ == "__main__":
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw(left, "Straight: a-c misses the quad's centre", curved=False)
    draw(right, "Curved: a-c lies in the quad", curved=True)
    figure.savefig(sys.argv[1], dpi=90)

"""Where the studies leave their tables and plots."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

#: Each space keeps its colour in all plots.
COLOURS = {
    "P1": "#d55e00",
    "Q1": "#777777",
    "Hyb1": "#0072b2",
    "Hyb12": "#56b4e9",
    "P2": "#e69f00",
    "Q2": "#000000",
    "Hyb2": "#009e73",
    "Glued": "#cc79a7",
}
#: These columns hold seconds. They are printed without exponents, to be easy to compare with the peers' times.
TIMES = {"seconds", "hybcy"}


class Record:
    """Tables go between the markers of `page` if there is one, and otherwise into files of their own."""

    def __init__(self, folder: Path, prefix: str, page: Path | None = None) -> None:
        self.folder, self.prefix, self.page = folder, prefix, page
        (folder / "images").mkdir(parents=True, exist_ok=True)

    def image(self, name: str) -> Path:
        return self.folder / "images" / f"{self.prefix}-{name}.png"

    def table(self, name: str, rows: Sequence[dict]) -> None:
        text = markdown(rows)
        print(f"\n{text}\n", flush=True)
        if self.page is None:
            (self.folder / f"{name}.md").write_text(f"{text}\n", encoding="utf-8")
            (self.folder / f"{name}.json").write_text(json.dumps(rows, indent=1))
            return
        start, end = f"<!-- table: {name} -->", "<!-- end -->"
        page = self.page.read_text(encoding="utf-8")
        page, found = re.subn(f"{start}.*?{end}", lambda _: f"{start}\n{text}\n{end}", page, flags=re.DOTALL)
        if not found:
            raise SystemExit(f"{self.page} lacks the markers {start} and {end}")
        self.page.write_text(page, encoding="utf-8")

    def plot(self, name: str, *panels: "Panel") -> None:
        figure = Figure(figsize=(4.6 * len(panels), 3.9), layout="constrained")
        for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            panel.draw(axes)
        first = figure.axes[0]
        first.legend(fontsize=7, ncols=1 + len(first.lines) // 7)
        figure.savefig(self.image(name), dpi=90)


class Panel:
    """Column `y` against column `x`, with a curve for each space and each value of the column `style`."""

    def __init__(self, title: str, rows: Sequence[dict], x: str, y: str = "L2 error", style: str = "") -> None:
        self.title, self.rows, self.x, self.y, self.style = title, rows, x, y, style

    def draw(self, axes) -> None:
        curves: dict[tuple[str, str], list] = {}
        for row in self.rows:
            curves.setdefault((row["space"], row.get(self.style, "")), []).append((row[self.x], row[self.y]))
        styles = list(dict.fromkeys(style for _, style in curves))
        for (space, style), points in curves.items():
            line = ["o-", "x--"][styles.index(style)]
            label = f"{space}, {style}" if style else space
            axes.plot(*zip(*points, strict=True), line, color=COLOURS[space], label=label, markersize=5)
        axes.set(title=self.title, xlabel=self.x, ylabel=f"relative {self.y}", yscale="log")
        values = sorted({row[self.x] for row in self.rows})
        if values[0] > 0:
            axes.set_xscale("log", base=10 if values[-1] > 30 * values[0] else 2)
            axes.xaxis.set_major_formatter("{x:,g}")
            axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.3)


def markdown(rows: Sequence[dict]) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    columns = [[name, "---", *entries(name, [row.get(name, "") for row in rows])] for name in names]
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def entries(name: str, column: list) -> list[str]:
    """Format a column to three digits. If any entry needs an exponent, all get one."""
    is_small = name not in TIMES and any(isinstance(value, float) and 0 < abs(value) < 0.01 for value in column)

    def entry(value: object) -> str:
        if not isinstance(value, float):
            return f"{value:,}" if isinstance(value, int) else str(value)
        if value == 0 or abs(value) >= 99.95:
            return f"{value:,.0f}"
        return f"{value:.2e}" if is_small else f"{value:#.3g}"

    return [entry(value) for value in column]

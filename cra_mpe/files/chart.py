"""A figure as plain marks on a page, laid out from the top down, in points.

The pack has scores of panels. Matplotlib's axes, ticks and layout would take most of a report's time, and plain
marks can be sent to another process. `cra_mpe.files.rendering` turns them into files.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cra_mpe.text_tables import one_line

# Safe for colour-blind readers
COLOURS = ["#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc", "#ca9161", "#fbafe4", "#949494", "#ece133", "#56b4e9"]
INK = "#262626"
MARGIN = 8
LEADING = 1.25  # from one line of text to the next, in its size
_Box = tuple[float, float, float, float]  # left, top, width and height
_EMS = dict.fromkeys(" ijl.,:;'|!IJ/", 0.32) | dict.fromkeys("frt()-", 0.41) | dict.fromkeys("mwMW%@", 0.98)


class Style(NamedTuple):
    """How a mark looks. `kind` is `line`, `area`, or the Matplotlib marker of some dots.

    size: a line's width, or a dot's. dashes: a Matplotlib line style.
    """

    kind: str
    colour: str
    size: float = 1.0
    dashes: Any = "-"
    alpha: float = 1.0
    edge: str = "none"


class Shape(NamedTuple):
    """A line, an area or some dots, at (point, 2) places. NaN breaks a line."""

    places: np.ndarray
    style: Style
    clip: _Box | None = None


class Words(NamedTuple):
    """One line of text, anchored on its baseline."""

    x: float
    y: float
    text: str
    size: float
    align: str = "left"
    bold: bool = False
    colour: str = INK
    upright: bool = False


def text_width(text: str, size: float) -> float:
    """A little over the width in DejaVu Sans, which is the widest font used."""
    return size * sum(_EMS.get(c) or (1.0 if ord(c) > 0x2000 else 0.62 if c.islower() else 0.72) for c in text)


def wrapped(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """All of a text, in lines that fit. Characters that an SVG file cannot hold become spaces."""
    room = width / (1.14 if bold else 1)
    lines: list[str] = []
    for word in one_line(text).split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for letter in word:
            if lines[-1] and text_width(lines[-1] + letter, size) > room:
                lines.append("")
            lines[-1] += letter
    return lines


def ticks(low: float, high: float, most: float, least_step: float = 0) -> dict[float, str]:
    """Round values from `low` to `high`, with their labels."""
    rough = max((high - low) / max(most, 2), least_step)
    power = 10.0 ** floor(log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * (1 - 1e-9))
    decimals = max(0, -floor(log10(step) + 1e-9))
    values = step * np.arange(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)
    return {value: f"{value:z.{decimals}f}" for value in values.tolist()}


def span(values: Iterable[ArrayLike], margin: float = 0.08, least: float = 0) -> tuple[float, float]:
    """An axis's ends, which take in all finite values with a margin. It is at least `least` long."""
    every = np.concatenate([np.ravel(each) for each in values], dtype=float)
    finite = every[np.isfinite(every)]
    if not finite.size:
        return 0, 1
    low = float(finite.min())
    high = float(finite.max())
    if high - low <= 1e-5 * abs(high):
        least = max(least, 0.1 * abs(high)) or 1
    room = max(margin * (high - low), (least - (high - low)) / 2)
    return low - room, high + room


@dataclass(frozen=True)
class Scale:
    """An axis. With `years`, its ticks are whole."""

    label: str
    low: float
    high: float
    years: bool = False


class Chart:
    """A figure that grows downwards. `title` stays apart, since only the PNG file shows it."""

    def __init__(self, stem: str, title: str, inches: float = 7.5, size: float = 9) -> None:
        self.stem = stem
        self.title = title
        self.caption = ""
        self.width = 72 * inches
        self.height: float = MARGIN
        self.size = size
        self.marks: list[Shape | Words] = []

    def add(self, x: ArrayLike, y: ArrayLike, style: Style) -> None:
        """A shape at some places on the page."""
        self.marks.append(Shape(np.column_stack([np.ravel(x), np.ravel(y)]).astype(float), style))

    def box(self, left: float, top: float, width: float, height: float, style: Style) -> None:
        """A filled rectangle, or its outline."""
        self.add(left + width * np.array([0, 1, 1, 0, 0]), top + height * np.array([0, 0, 1, 1, 0]), style)

    def write(self, x: float, top: float, lines: Sequence[str], size: float, **look: Any) -> None:
        """Lines of text, downwards from `top`."""
        self.marks += [Words(x, top + size * (0.95 + LEADING * k), line, size, **look) for k, line in enumerate(lines)]

    def paragraph(self, text: str, size: float, *, bold: bool = False, colour: str = INK) -> None:
        """Text across the page."""
        lines = wrapped(text, self.width - 2 * MARGIN, size, bold)
        self.write(MARGIN, self.height, lines, size, bold=bold, colour=colour)
        self.height += LEADING * size * len(lines) + 3

    def legend(self, entries: Iterable[tuple[str, Style | None]]) -> None:
        """Keys across the page, in as many rows as they need. One with no style is a heading."""
        x: float = MARGIN
        rows = 0
        for label, style in entries:
            indent = 0 if style is None else 26 if style.kind in ("line", "area") else 13
            lines = wrapped(label, self.width - 2 * MARGIN - indent, self.size, style is None)
            width = indent + max(text_width(line, self.size) for line in lines) * (1 if style else 1.14)
            if x > MARGIN and x + width > self.width - MARGIN:
                self.height += LEADING * self.size * rows + 2
                x = MARGIN
                rows = 0
            middle = self.height + 0.6 * self.size
            if style and style.kind == "area":
                self.box(x, middle - 4, 22, 8, style)
            elif style and style.kind == "line":
                self.add([x, x + 22], [middle, middle], style)
            elif style:
                self.add(x + 5, middle, style._replace(size=max(style.size, 5.5)))
            self.write(x + indent, self.height, lines, self.size, bold=style is None)
            x += width + 10
            rows = max(rows, len(lines))
        self.height += LEADING * self.size * rows + 6

    def row(
        self, scales: Sequence[tuple[Scale, Scale]], height: float, titles: Sequence[str] = (), columns: int = 0
    ) -> list["Panel"]:
        """Panels side by side, from their (x, y) scales. They are as wide as if there were `columns` of them."""
        size = self.size
        line = LEADING * size
        cell = (self.width - MARGIN) / (columns or len(scales))
        y_ticks = [ticks(y.low, y.high, height / (2.2 * size)) for _, y in scales]
        y_labels = [wrapped(y.label, height + size, size) for _, y in scales]
        digits = max(text_width(label, size - 1) for each in y_ticks for label in (*each.values(), "000"))
        gutter = line * max(map(len, y_labels)) + digits + 6
        width = cell - gutter - 12
        headings = [wrapped(title, width + 8, size, bold=True) for title in titles]
        top = self.height + line * max(map(len, headings), default=0) + 3
        panels = []
        below = 0
        for k, (x, y) in enumerate(scales):
            edge = MARGIN + k * cell
            panel = Panel(self, (edge + gutter, top, width, height), x, y)
            panel.frame(ticks(x.low, x.high, width / (3.6 * size), least_step=x.years), y_ticks[k])
            if headings:
                self.write(panel.left, top - 3 - line * len(headings[k]), headings[k], size, bold=True)
            for place, text in enumerate(y_labels[k]):
                across = edge + gutter - digits - 9 - line * (len(y_labels[k]) - 1 - place)
                self.marks.append(Words(across, top + height / 2, text, size, "center", upright=True))
            x_label = wrapped(x.label, width + 16, size)
            self.write(panel.left + width / 2, top + height + line + 4, x_label, size, align="center")
            below = max(below, len(x_label))
            panels.append(panel)
        self.height = top + height + line * (1 + below) + 11
        return panels


class Panel:
    """A chart's rectangle, which is drawn on in the units of its scales."""

    def __init__(self, chart: Chart, box: _Box, x: Scale, y: Scale) -> None:
        self.chart = chart
        self.box = box
        self.left, self.top, self.width, self.height = box
        self.x = x
        self.y = y

    def places(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """(point, 2) places on the page."""
        across = (np.ravel(x).astype(float) - self.x.low) / (self.x.high - self.x.low)
        down = (self.y.high - np.ravel(y).astype(float)) / (self.y.high - self.y.low)
        return np.column_stack([self.left + self.width * across, self.top + self.height * down])

    def plot(self, x: ArrayLike, y: ArrayLike, style: Style) -> None:
        """A line or some dots. What is outside the panel is cut off."""
        clip = (self.left - 1, self.top - 1, self.width + 2, self.height + 2)
        self.chart.marks.append(Shape(self.places(x, y), style, clip))

    def band(self, x: np.ndarray, low: np.ndarray, high: np.ndarray, style: Style) -> None:
        """The area between two lines, in each stretch where they are known."""
        known = np.flatnonzero(np.isfinite(low + high))
        for part in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            if part.size:
                self.plot(np.r_[x[part], x[part[::-1]]], np.r_[low[part], high[part[::-1]]], style)

    def level(self, y: float, style: Style) -> None:
        """A line across the panel."""
        self.plot([self.x.low, self.x.high], [y, y], style)

    def upright(self, x: float, style: Style) -> None:
        """A line up the panel."""
        self.plot([x, x], [self.y.low, self.y.high], style)

    def frame(self, x_ticks: dict[float, str], y_ticks: dict[float, str]) -> None:
        """The grid, its labels and the border."""
        chart = self.chart
        size = chart.size - 1
        bottom = self.top + self.height
        grid = []
        for value, label in x_ticks.items():
            x = self.places(value, 0)[0, 0]
            grid += [(x, self.top), (x, bottom), (np.nan, np.nan)]
            chart.write(x, bottom + 3, [label], size, align="center")
        for value, label in y_ticks.items():
            y = self.places(0, value)[0, 1]
            grid += [(self.left, y), (self.left + self.width, y), (np.nan, np.nan)]
            chart.write(self.left - 3, y - 0.6 * size, [label], size, align="right")
        chart.marks.append(Shape(np.reshape(grid, (-1, 2)), Style("line", "#ebebeb", 0.7)))
        chart.box(*self.box, Style("line", "#c4c4c4", 0.8))

"""Draw the pack's figures on another core, while this one simulates and writes."""

import signal
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from multiprocessing import current_process
from pathlib import Path
from typing import NamedTuple, Self

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from cra_mpe.files.chart import Chart
from cra_mpe.files.late_rendering import load_renderer, render_chart

_Files = tuple[bytes, bytes, bytes]


class Drawn(NamedTuple):
    """A figure in `figures/`.

    stem: its files' name, such as `overview`, `rule_shapes`, `trade_offs`, `fans_base` or `scores.2`.
    caption: sentences that stand alone, without "Figure 1".
    png: the picture without its title, with its resolution recorded.
    """

    stem: str
    caption: str
    png: bytes


class Studio:
    """Takes charts as they are ready. Where there can be no second process, `finish` draws them itself.

    loky's processes do not import the user's script, so that needs no main guard.
    """

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._charts: list[tuple[Chart, Future[_Files] | None]] = []

    def __enter__(self) -> Self:
        if cpu_count() > 1 and not current_process().daemon:
            with suppress(OSError, NotImplementedError):
                # Ctrl-C is for this process to hear.
                pool = ProcessPoolExecutor(1, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
                pool.submit(load_renderer)
                self._pool = pool
        return self

    def __exit__(self, *error: object) -> None:
        for _, future in self._charts:
            if future:
                future.cancel()
        if self._pool:
            # R ends without Python's own tidying up, and an open pool would then warn of leaks.
            under_r = "rpytools" in sys.modules  # reticulate's own package
            self._pool.shutdown(wait=under_r)
            self._pool = None

    def draw(self, charts: Iterable[Chart], notices: Sequence[str]) -> None:
        """Start on some charts, with `notices` beneath each."""
        for chart in charts:
            for notice in notices:
                chart.paragraph(notice, chart.size - 1.5, colour="#a33100")
            chart.height += 3
            future = None
            with suppress(BrokenExecutor):
                future = self._pool.submit(render_chart, chart) if self._pool else None
            self._charts.append((chart, future))

    def finish(self, folder: Path) -> list[Drawn]:
        """Wait for all the charts, and write their files."""
        folder.mkdir(exist_ok=True)
        figures = []
        for chart, future in self._charts:
            files = None
            with suppress(BrokenExecutor):
                files = future.result() if future else None
            titled, bare, svg = files or render_chart(chart)
            (folder / f"{chart.stem}.png").write_bytes(titled)
            (folder / f"{chart.stem}.svg").write_bytes(svg)
            figures.append(Drawn(chart.stem, chart.caption, bare))
        return figures

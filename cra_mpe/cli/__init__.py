"""The `cra-mpe` command. Each module here adds its commands, and imports heavy code only when one runs."""

import atexit
import gc
import logging
import pkgutil
import sys
from importlib import import_module

import typer

from cra_mpe.errors import InputError
from cra_mpe.files.figure_cache import house_matplotlib
from cra_mpe.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cra-mpe {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    """Management procedure evaluation for New Zealand rock lobster."""


for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}").register(app)


class _ToStandardError(logging.Handler):
    """Looks the stream up each time, since a progress bar swaps it to keep messages above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def _keep_every_letter() -> None:
    """Redirected output is UTF-8, since the code page that Windows would give it has no macrons."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            keep = stream.isatty() or stream.encoding.lower().startswith("utf")
            stream.reconfigure(encoding=stream.encoding if keep else "utf-8", errors="backslashreplace")


def main() -> None:
    """Run the command, turning bad input and file trouble into one line and a non-zero exit."""
    # Importing pandas and numba makes many objects and no garbage. Not scanning them saves a quarter of the start-up.
    gc.set_threshold(200_000, 10, 100)
    atexit.register(gc.freeze)
    _keep_every_letter()
    house_matplotlib()
    log = logging.getLogger("cra_mpe")
    log.addHandler(_ToStandardError())
    log.setLevel(logging.INFO)
    try:
        app(prog_name="cra-mpe")
    except InputError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")

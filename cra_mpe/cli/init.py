"""`cra-mpe init`."""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("init")(_init)


def _init(
    folder: Path = typer.Argument(..., metavar="DIR", help="Where to write them."),
    regions: bool = typer.Option(False, "--regions", help="Start from a stock of two regions, with movement."),
) -> None:
    """Write a small stock folder and study to edit."""
    from cra_mpe.stock.starter import init

    study = init(folder, regions=regions)
    print(f"Wrote {folder / 'stock'} (synthetic: put your own data in its place) and {study}")
    print(f'Try them with: cra-mpe run "{study}"')

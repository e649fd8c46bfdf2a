"""`cra-mpe reference-level`."""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("reference-level")(_reference_level)


def _reference_level(
    stock: str = typer.Argument(..., metavar="STOCK", help="A stock folder, a saved model or a bundled name."),
    out: Path | None = typer.Option(None, metavar="DIR", help="Write the level, the curves and a figure here."),
    years: int = typer.Option(30, metavar="N", help="Chosen: years to project, of which the last 20 are pooled."),
    nsl_catch: float | None = typer.Option(
        None, metavar="TONNES", help="Chosen: the yearly NSL catch; by default, the last year's."
    ),
    ssb0: str = typer.Option(
        "recent", metavar="recent|r0", help="Chosen: the recruitment under which SSB0now is worked out."
    ),
    aw_share: float | None = typer.Option(
        None, metavar="X", help="Chosen: the share of SL catch taken in AW; by default, the last year's."
    ),
    sl_catch: float | None = typer.Option(
        None, metavar="TONNES", help="The yearly SL catch for the stock's chances; by default, as in status."
    ),
    max_catch: float | None = typer.Option(
        None, metavar="TONNES", help="The highest fixed catch to try; by default, beyond the winner."
    ),
    max_rate: float | None = typer.Option(
        None, metavar="X", help="The highest fixed rate to try; by default, beyond the winner."
    ),
    draws: int | None = typer.Option(None, metavar="N", help="Runs of each rule; by default, one a posterior draw."),
    seed: int = typer.Option(1, metavar="N", help="Of future recruitment."),
    quota_area: str | None = typer.Option(
        None,
        metavar="NAME",
        help="Whose level it is, if there are several. Chosen: others keep their last catches.",
    ),
) -> None:
    """Find a stock's reference level, to use in place of Bref.

    The method is read from rlsd's code, and is not checked against an official value.
    """
    from cra_mpe.choice.reference_level import reference_level

    table = reference_level(
        stock,
        out=out,
        years=years,
        nsl_catch=nsl_catch,
        ssb0=ssb0,
        aw_share=aw_share,
        sl_catch=sl_catch,
        max_catch=max_catch,
        max_rate=max_rate,
        draws=draws,
        seed=seed,
        quota_area=quota_area,
    )
    print(table.attrs["summary"])
    if out:
        print(f"\nThe findings (reference_level.json) and the curves (.csv and .png) are in {out}")
    if table.attrs["level"] is None:
        raise typer.Exit(1)

"""`cra-mpe retrospective`."""

from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from cra_mpe.cli.fit import spare_the_cores

if TYPE_CHECKING:
    import pandas as pd


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("retrospective")(_retrospective)


def _table(rho: "pd.DataFrame", ends: "pd.DataFrame", labels: list[str]) -> str:
    """The total's or one region's. `labels` has one for each peel."""
    from cra_mpe.text_tables import text_table
    from stock_assessment.fit.retrospective import QUANTITIES

    def signed(value: float) -> str:
        return "" if isnan(value) else f"{value:+.3f}"

    differences = ends.pivot(index="peel", columns="quantity", values="relative_difference")
    differences = differences.reindex(index=range(1, len(labels) + 1), columns=list(QUANTITIES))
    rows = [[label, *map(signed, values)] for label, values in zip(labels, differences.to_numpy(), strict=True)]
    rows.append(["Mohn's rho", *map(signed, rho["rho"])])
    rows.append(["Rule of thumb", *rho["rule_of_thumb"]])
    headers = ["Data to", "Vulnerable\nbiomass", "Spawning\nbiomass", "Recruitment", "Exploitation\nrate", "B/Bref"]
    return text_table(headers, rows)


def _retrospective(
    stock: str = typer.Argument(
        ..., metavar="STOCK_DIR", help="A stock folder with its data, or the bundled `example`."
    ),
    years: int = typer.Option(5, metavar="N", help="Peel off the last 1, 2, ... N years."),
    out: Path = typer.Option(..., metavar="DIR", help="Write the tables and the plot here."),
    overwrite: bool = typer.Option(False, "--overwrite", help="Replace an earlier retrospective in DIR."),
) -> None:
    """Refit with the last years peeled off, and give Mohn's rho."""
    spare_the_cores()
    from cra_mpe.fits import retrospective
    from operating_model.series import rows_of
    from stock_assessment.fit.retrospective import USUAL_RHO, by_region

    rho, ends, trajectories = retrospective(stock, out=out, years=years, overwrite=overwrite)
    converged = trajectories.groupby("peel")["converged"].all()
    last = trajectories["last_year"].max()
    labels = []
    for peel in range(1, years + 1):
        fault = "NOT CONVERGED" if peel in converged else "NOT FITTED"
        labels.append(f"{last - peel}" if converged.get(peel) else f"{last - peel} {fault}")
    tables = []
    for region, own in by_region(rho).items():
        heading = f"{region or 'All regions'}\n" if "region" in rho else ""
        tables.append(heading + _table(own, rows_of(ends, region), labels))
    print("\n\n".join(tables))
    print(
        "\nEach figure is a peel's last estimate over the whole fit's for that year, less 1. Mohn's rho is their mean"
        "\nover the peels that converged: above 0, estimates came down as years were added. For a longer-lived species,"
        f"\nHurtado-Ferro et al. (2015) take a spawning biomass rho outside {USUAL_RHO[0]:.2f} to {USUAL_RHO[1]:.2f} "
        "as cause for concern."
    )
    if not converged[0]:
        print("The whole fit has NOT CONVERGED, so none of these is a basis for advice.")
    print(f"\nThe plot (retrospective.png) and the tables (rho, peels, trajectories) are in {out}")

"""`cra-mpe fit` and `cra-mpe sensitivities`."""

import os
from pathlib import Path

import typer

from cra_mpe.errors import InputError

_STOCK = typer.Argument(..., metavar="STOCK_DIR", help="A stock folder with its data, or the bundled `example`.")
_OVERWRITE = typer.Option(False, "--overwrite", help="Replace an earlier fit in DIR.")
_HEADERS = {
    "mpd": "MPD",
    "se": "SE",
    "q05": "5%",
    "median": "Median",
    "q95": "95%",
    "r_hat": "R-hat",
    "ess_bulk": "ESS",
}


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command("fit")(_fit)
    app.command("sensitivities")(_sensitivities)


def spare_the_cores() -> None:
    """The matrices are small, and OpenBLAS's idle threads would spin on cores that the fit needs."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _targets(pairs: list[str]) -> dict[str, str]:
    targets: dict[str, str] = {}
    for pair in pairs:
        name, _, target = (part.strip().lower() for part in pair.partition("="))
        if not (name and target) or name in targets:
            raise InputError(f"--weight-target {pair}: expected DATA=AIM, such as tags=sdnr, once for each data set")
        targets[name] = target
    return targets


def _fit(
    stock: str = _STOCK,
    out: Path = typer.Option(..., metavar="DIR", help="Write the fitted stock and its diagnostics here."),
    mpd_only: bool = typer.Option(False, "--mpd-only", help="Stop at the best fit, and do not sample."),
    chains: int = typer.Option(4, metavar="N", help="Chains, run side by side on the cores there are."),
    warmup: int | None = typer.Option(None, metavar="N", help="Tuning iterations a chain: 200, or 400 with --samples."),
    samples: int | None = typer.Option(None, metavar="N", help="Iterations after those; otherwise until converged."),
    seed: int = typer.Option(1, metavar="N", help="Seed of the chains."),
    start_from: str | None = typer.Option(None, metavar="STOCK", help="Start from this earlier fit's estimates."),
    reweight: bool = typer.Option(False, "--reweight", help="First find the data sets' weights."),
    weight_target: list[str] = typer.Option([], metavar="DATA=AIM", help="As tags=sdnr or cpue=keep; repeat for more."),
    overwrite: bool = _OVERWRITE,
) -> None:
    """Fit the length-based assessment to a stock's data."""
    spare_the_cores()
    from cra_mpe.fits import fit
    from cra_mpe.text_tables import number, text_table
    from stock_assessment.fit.names import is_deviation

    estimates, objective, converged = fit(
        stock,
        out=out,
        mpd_only=mpd_only,
        chains=chains,
        warmup=warmup,
        samples=samples,
        seed=seed,
        overwrite=overwrite,
        start_from=start_from,
        reweight=reweight,
        weight_targets=_targets(weight_target),
    )
    rows = [
        [row["part"], f"{row['objective']:.3f}", number(row["sdnr"], 3), number(row["mar"], 3)]
        for row in objective.to_dict("records")
    ]
    print(text_table(["At the MPD", "Objective", "sdnr", "MAR"], rows), end="\n\n")
    columns = [column for column in _HEADERS if column in estimates]
    rows = []
    for row in estimates[~estimates["parameter"].map(is_deviation)].to_dict("records"):
        cells = {column: number(row[column], 2 if column == "ess_bulk" else 4) for column in columns}
        rows.append([row["parameter"], *(cells | ({"se": "at bound"} if row["at_bound"] else {})).values()])
    print(text_table(["Parameter", *(_HEADERS[column] for column in columns)], rows))
    verdict = "The fit converged" if converged else "The fit has NOT CONVERGED"
    print(f"\n{verdict}. The stock is in {out}, and its tables and figures in {out / 'diagnostics'}")


def _sensitivities(
    stock: str = _STOCK,
    trials: str = typer.Argument(..., metavar="TRIALS", help="A TOML file of trials, or the bundled `cra1-report`."),
    out: Path = typer.Option(..., metavar="DIR", help="Write the table, and each trial's fitted stock, here."),
    overwrite: bool = _OVERWRITE,
) -> None:
    """Compare the best fits of a stock under small changes to it."""
    spare_the_cores()
    from cra_mpe.fits import sensitivities
    from cra_mpe.text_tables import number, text_table

    def cell(quantity: str, value: float) -> str:
        if quantity == "converged":
            return "yes" if value else "NO"
        return f"{value:.2f}" if quantity.endswith("objective") and number(value) else number(value)

    table = sensitivities(stock, trials, out=out, overwrite=overwrite)
    rows = [[name, *(cell(name, value) for value in values)] for name, *values in table.itertuples(index=False)]
    print(text_table(["At the MPD", *(name.replace("_", "\n") for name in table.columns[1:])], rows))
    print(f"\nThe table (sensitivities.csv, sensitivities.parquet) and each column's stock are in {out}")

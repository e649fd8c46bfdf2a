"""`cra-mpe run`."""

import gc
import sys
from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("run")(_run)


def _run(
    study: str = typer.Argument(
        "cra1-report",
        metavar="[STUDY]",
        help="A study file, an MPE control file, or cra1-report, cra1-phase1, cra1-phase3, cra1-10k or cra1-stress.",
    ),
    stock: str | None = typer.Option(
        None, "--stock", metavar="STOCK", help="A stock folder, saved model or bundled name."
    ),
    out: Path | None = typer.Option(None, metavar="DIR", help="The results' folder; by default, one under runs."),
    jobs: int | None = typer.Option(None, metavar="N", help="Threads; by default, one a core."),
    seed: int | None = typer.Option(None, metavar="N", help="In place of the study's seed."),
    draws: int | None = typer.Option(None, metavar="N", help="Runs of each rule; by default, one a posterior draw."),
    scheduler: str | None = typer.Option(None, metavar="ADDRESS", help="Run on this Dask scheduler."),
    worker_wait: float | None = typer.Option(
        None, metavar="SECONDS", help="Give up after this long without a usable Dask worker; by default, 1800."
    ),
    overwrite: bool = typer.Option(False, "--overwrite", help="Start again, whatever DIR holds."),
    dry_run: bool = typer.Option(False, "--dry-run", help="Show the size, time and disk, and write no results."),
) -> None:
    """Evaluate a study's rules under its trials. The same command resumes an unfinished run."""
    from cra_mpe.study import read_study

    checked = read_study(study, stock=stock, seed=seed, draws=draws)
    gc.freeze()  # all so far is kept, and one scan of it would add a twentieth to a small run

    from cra_mpe.sweep.run import sweep
    from cra_mpe.sweep.summary import counts, summarise

    if dry_run:
        from cra_mpe.sweep.estimate import estimate

        cost = estimate(checked, jobs)
        print(f"{checked.name}: {counts(checked)}")
        print(
            f"Expected time: about {_duration(cost.seconds)} on {cost.threads} of this machine's cores, after start-up"
        )
        print(f"Expected disk: up to {cost.disk / 1e6:,.1f} MB, and {cost.peak_disk / 1e6:,.1f} MB while it runs")
        return
    try:
        folder = sweep(checked, out, jobs=jobs, scheduler=scheduler, worker_wait=worker_wait, overwrite=overwrite)
    except KeyboardInterrupt:
        print("Stopped. Finished work is kept: the same command, without --overwrite, resumes it.", file=sys.stderr)
        raise typer.Exit(130) from None
    print(summarise(checked, folder))


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.1f} hours"

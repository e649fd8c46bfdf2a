"""`cra-mpe analyse NAME`: a subcommand for each analysis in the catalogue."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any

import typer

from cra_mpe.analyses import analyse
from cra_mpe.analyses.catalogue import ANALYSES
from cra_mpe.analyses.option import Option
from cra_mpe.errors import InputError

_TYPES: dict[str, tuple[Any, str | None]] = {
    "table": (list[Path] | None, "FILE"),
    "flag": (bool | None, None),
    "integer": (int | None, "N"),
    "number": (float | None, "X"),
    "pair": (tuple[float, float] | None, "X Y"),
    "span": (tuple[float, float] | None, "LOW HIGH"),
    "years": (str | None, "YEAR,YEAR,..."),
    "choice": (str | None, None),
}


def register(app: typer.Typer) -> None:
    """Add `analyse` and its subcommands."""
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for name, analysis in ANALYSES.items():
        text = f"{analysis.summary}\n\nWith no FILE it runs an example, which sets some options itself."
        group.command(name, help=text, short_help=analysis.summary)(_command(name))
    app.add_typer(group, name="analyse", help="Prepare a stock's data, or cross-check its assessment.")


def _command(name: str) -> Callable[..., None]:
    def command(
        file: list[Path] | None, out: Path | None, column: list[str] | None, sheet: list[str] | None, **options: Any
    ) -> None:
        given = {key: value for key, value in options.items() if value != []}
        _print(name, analyse(name, file or None, out=out, columns=_headings(column or []), sheets=sheet, **given))

    text = f"{ANALYSES[name].file} Several files are stacked."
    file = typer.Argument(None, metavar="[FILE]...", help=text, show_default=False)
    column = typer.Option(None, metavar="NAME=HEADING", help="Your heading for one of our columns; repeat for more.")
    sheet = typer.Option(None, metavar="NAME|all", help="A sheet to read; repeat it to stack several, or say all.")
    out = typer.Option(None, metavar="DIR", help="Write the tables and a figure here; an example's inputs too.")
    parameters = [
        Parameter("file", Parameter.KEYWORD_ONLY, default=file, annotation=list[Path] | None),
        Parameter("out", Parameter.KEYWORD_ONLY, default=out, annotation=Path | None),
        Parameter("column", Parameter.KEYWORD_ONLY, default=column, annotation=list[str] | None),
        Parameter("sheet", Parameter.KEYWORD_ONLY, default=sheet, annotation=list[str] | None),
        *map(_parameter, ANALYSES[name].options),
    ]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _headings(pairs: list[str]) -> dict[str, list[str]]:
    headings: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, heading = pair.partition("=")
        if not equals:
            raise InputError(f'--column is {pair!r}; expected our name and your heading, as "potlifts=Pots lifted"')
        headings.setdefault(name.strip(), []).append(heading.strip())
    return headings


def _parameter(option: Option) -> Parameter:
    """Its default is None, so that `analyse` can tell what the user chose from what an example sets."""
    annotation, metavar = _TYPES[option.kind]
    flag, text = option.flag, option.help
    if option.kind == "flag":
        flag = f"{flag}/--no-{flag[2:]}"
    elif option.default not in (None, ()):
        values = option.default if isinstance(option.default, tuple) else (option.default,)
        text += f"  [default: {' '.join(str(value).removesuffix('.0') for value in values)}]"
    default = typer.Option(None, flag, help=text, metavar="|".join(option.choices) or metavar, show_default=False)
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _print(name: str, tables: dict[str, Any]) -> None:
    notes = tables["notes"]
    blocks = list(notes.loc[notes["kind"] == "source", "note"])
    for key in ANALYSES[name].shown:
        table = tables[key]
        if len(table):
            cells = table.astype(object).where(table.notna(), "-").map(_figures)
            blocks.append(f"{key.replace('_', ' ').capitalize()}\n{cells.to_string(index=False)}")
    print("\n\n".join(blocks))


def _figures(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)

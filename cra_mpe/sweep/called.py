"""What a user calls a finished run's rules and trials, in arguments and in headings."""

from cra_mpe.errors import InputError
from cra_mpe.study.rule_names import names_in_rows, rule_number
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.text_tables import one_line


def find_rule(run: FinishedRun, given: int | str) -> int:
    """The number of the rule with this number or name."""
    try:
        return rule_number(given, names_in_rows(run.rules), len(run.rules))
    except ValueError as error:
        raise InputError(f"{run.folder.path}: {error}") from None


def rule_called(run: FinishedRun, number: int) -> str:
    """`Rule 3`, or `Rule 3 (Status quo)`."""
    name = run.rules.loc[number].get("name")
    return f"Rule {number} ({one_line(name)})" if isinstance(name, str) and name else f"Rule {number}"


def trial_called(run: FinishedRun, trial: str) -> str:
    """`trial Low recruitment` or `reference set all`, by its label if it has one."""
    return f"{'reference set' if trial in run.sets else 'trial'} {one_line(run.label(trial))}"

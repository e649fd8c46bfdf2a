"""What a results table's `region` column calls a total. No region's name has brackets, so none is taken for one."""

TOTAL = "(total)"


def total_label(area: str) -> str:
    """`(total)` for the whole stock, and `CRA 7 (total)` for one of several quota areas."""
    return f"{area} {TOTAL}".strip()

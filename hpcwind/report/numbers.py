"""Numbers as they are shown, the same in the terminal and on the page."""

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case


def whole(value: float | None) -> str:
    """Rounded, with thousands separators; a dash for None."""
    return "-" if value is None else f"{round(value):,}"


def millions(value: float) -> str:
    """With about four digits, and an M that stays on its line."""
    decimals = 0 if abs(value) >= 1e10 else 1 if abs(value) >= 1e8 else 2
    return f"{round(value / 1e6, decimals) + 0.0:,.{decimals}f}\N{NO-BREAK SPACE}M"


def signed(value: float) -> str:
    """The same, always with a sign."""
    return f"{round(value):+,}"


def money(case: Case, value: float) -> str:
    """The same as `whole`, with the case's currency."""
    return f"{whole(value)} {case.economics.currency}".strip()


def percent(share: float | None) -> str:
    """A share in percent, with more decimals if it is small."""
    if share is None:
        return "-"
    share = round(share, 9) + 0.0
    return f"{100 * share:,.{3 if abs(share) < 0.01 else 1}f} %"


def per_mwh(per_kwh: float | None) -> str:
    """A price per kWh, as one per MWh."""
    return "-" if per_kwh is None else f"{1000 * per_kwh:,.3f}"


def span_text(values: Floats) -> str:
    """The least and the greatest of the values, or just one if they are the same."""
    return " to ".join(dict.fromkeys(f"{each:g}" for each in (values.min(), values.max())))

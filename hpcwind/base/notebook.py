"""How results show in a notebook."""

from collections.abc import Iterable
from html import escape


def figures_html(title: str, rows: Iterable[tuple[str, float | None, str]]) -> str:
    """Each row is a name, a value and its format. Those without a value are left out."""
    cells = (
        f'<tr><th style="text-align: left">{escape(name)}</th><td style="text-align: '
        f'right">{value:{form}}</td></tr>'
        for name, value, form in rows
        if value is not None
    )
    return f"<table><caption>{escape(title)}</caption>{''.join(cells)}</table>"

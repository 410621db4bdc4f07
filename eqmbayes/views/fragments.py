"""Pieces of text and HTML that every kind of result shares. They need no xarray."""

import shutil
from html import escape

_MOST_NAMES = 6


def series_text(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{len(names):,} series ({names[0]} to {names[-1]})"


def terminal_width() -> int:
    return max(shutil.get_terminal_size((100, 24)).columns, 60)


def html_block(heading: str, parts: list[str], warnings: list[str]) -> str:
    """`parts` are HTML already; the heading above them and the warnings below are plain text."""
    flagged = '<p style="border-left:3px solid #e69f00;padding-left:.6em">{}</p>'
    body = [f"<p><strong>{escape(heading)}</strong></p>", *parts]
    body += [flagged.format(escape(text)) for text in warnings]
    # The class keeps Jupyter from reading a name with dollar signs as mathematics.
    return f'<div class="eqmbayes tex2jax_ignore mathjax_ignore">{"".join(body)}</div>'

"""Pieces of text and HTML that every kind of result shares. They need no xarray."""

from html import escape

_MOST_NAMES = 6


def series_text(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{len(names):,} series ({names[0]} to {names[-1]})"


def warning_paragraph(text: str) -> str:
    return f'<p style="border-left:3px solid #e69f00;padding-left:.6em">{escape(text)}</p>'


def html_block(parts: list[str]) -> str:
    # The class keeps Jupyter from reading a name with dollar signs as mathematics.
    return f'<div class="eqmbayes tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

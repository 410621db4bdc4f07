"""Markdown tables of timings, and the targets that were missed."""

import numpy as np

missed = []


def timing(values):
    """The median and the range."""
    middle = np.median(values)
    unit, factor = next(x for x in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if middle * x[1] >= 1)
    middle, low, high = (
        f"{float(f'{x * factor:.3g}'):g}" for x in (middle, np.min(values), np.max(values))
    )
    return f"{middle} {unit}" + (f" ({low}–{high})" if np.size(values) > 1 else "")


def figure(value):
    return f"{value:,.0f}" if value >= 20 else f"{value:.2g}" if value < 1 else f"{value:.1f}"


def judged(text, met):
    if not met:
        missed.append(text)
    return text if met else f"**{text}, missed**"


def ratio(values, target, *, most=False):
    """The median, which is followed by its target only if it misses that."""
    value = np.median(values) if np.size(values) else np.nan
    met = value <= target if most else value >= target
    return judged(figure(value) if met else f"{figure(value)} for a target of {target:g}", met)


def table(title, *columns):
    print(f"\n### {title}\n")
    line(*columns)
    line(*["---"] * len(columns))


def line(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def grown(now, before, *keys):
    """Times and peak memory at ten times the size of `before`, each with its growth."""
    for key in keys:
        cell = f"{now[key]:,.0f}" if key == "MB" else timing(now[key])
        yield cell + (f" (×{ratio(now[key] / before[key], 12, most=True)})" if before else "")

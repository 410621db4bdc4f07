"""Finding the step of sorted, distinct whole numbers: clock ticks, days or months."""

import numpy as np

from eqmbayes.support.types import Floats, Ints

# A share of the step. It admits a weekly reading taken a day late.
JITTER = 0.15

_SECOND = 10**9
_ROUND_DURATIONS = np.array(
    [k * 10**power for power in range(3, 9) for k in (1, 2, 4, 5)]
    + [25 * 10**6, 250 * 10**6]
    + [k * unit * _SECOND for unit in (1, 60) for k in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [k * 3_600 * _SECOND for k in (1, 2, 3, 4, 6, 8, 12, 24, 48, 168, 336)]
)


def exact_step(ticks: Ints) -> int | None:
    """The step of the grid that holds every tick exactly, if the ticks bear such a grid out.

    Any whole numbers lie on the grid of their greatest common divisor, so that alone shows
    nothing: one stray reading at half past would halve the step of an hourly series.
    """
    if len(ticks) < 2:
        return 1
    differences = np.diff(ticks)
    step = int(np.gcd.reduce(differences))
    if len(strays(ticks)):
        return None
    often_seen = np.mean(differences == step) >= 0.1
    well_filled = np.median(differences) <= (10 if differences.min() == step else 4) * step
    return step if often_seen or well_filled else None


def strays(ticks: Ints) -> Ints:
    """Positions of the few ticks that miss a grid which nine in ten of them share."""
    sizes, counts = np.unique(np.diff(ticks), return_counts=True)
    phases = ticks % sizes[counts.argmax()]
    values, counts = np.unique(phases, return_counts=True)
    off = np.flatnonzero(phases != values[counts.argmax()])
    return off if len(off) <= len(ticks) / 10 else off[:0]


def typical_step(times: Ints | Floats) -> float:
    """The middle of the cluster of shortest differences; longer ones span absent rows."""
    differences = np.diff(times)
    short = np.quantile(differences, 0.1, method="lower")
    return float(np.median(differences[(differences >= short / 1.6) & (differences < 1.6 * short)]))


def round_durations(ticks: Ints, tick_ns: int) -> list[int]:
    """Steps, in ticks, that a logger which wrote these stamps may have been set to."""
    typical = typical_step(ticks) * tick_ns
    nearest = int(_ROUND_DURATIONS[np.abs(np.log(_ROUND_DURATIONS / typical)).argmin()])
    whole = [round(typical / (s * _SECOND)) * s * _SECOND for s in (86_400, 3_600, 60, 1)]
    return [
        step // tick_ns
        for step in dict.fromkeys([nearest, *whole])
        if abs(step - typical) <= 2 * JITTER * step and step % tick_ns == 0
    ]


def snap(ticks: Ints, step: int, tick_ns: int | None = None) -> Ints:
    """Move each tick to the nearest point of the grid of `step` that suits them best.

    With `tick_ns`, the length of a tick, a grid on round clock times is preferred.
    """
    phases = ticks % step
    values, counts = np.unique(phases, return_counts=True)
    phase = int(values[counts.argmax()])
    if counts.max() <= len(ticks) / 2:
        # Phases wrap around, so their centre is a mean of angles.
        centre = np.angle(np.exp(2j * np.pi * phases / step).mean()) / (2 * np.pi) * step
        spread = np.abs((phases - centre + step / 2) % step - step / 2).max()
        units = [] if tick_ns is None else [s * _SECOND // tick_ns for s in (3_600, 60, 1)]
        rounded = [round(centre / unit) * unit for unit in (step, *units) if unit <= step]
        phase = next((p for p in rounded if abs(p - centre) <= spread), round(centre))
    return (ticks - phase + step // 2) // step * step + phase

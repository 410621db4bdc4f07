"""The colour and the marker that stand for a method in every picture."""

import zlib
from collections.abc import Iterable
from typing import Any

type Style = dict[str, Any]

INK, MUTED, FAINT = "#222222", "#5f6368", "#e4e6e9"

# Okabe and Ito's palette and Paul Tol's muted one, both made for colour-blind readers.
_FIXED = {
    "naive": ("#777777", "X"),
    "eqm": ("#D55E00", "^"),
    "eqm_balanced": ("#E69F00", "D"),
    "em": ("#009E73", "s"),
    "ppa": ("#CC79A7", "P"),
    "em_state_space": ("#56B4E9", "p"),
    "mle": ("#000000", "*"),
    "posterior": ("#0072B2", "o"),
    "eqm_first": ("#882255", "<"),
    "eqm_level1": ("#999933", "v"),
    "eqm_ones": ("#332288", ">"),
}
_SPARE_COLOURS = ("#AA4499", "#117733", "#CC6677", "#44AA99", "#663300", "#6699CC", "#997700")
_SPARE_MARKERS = ("d", "h", "v", "<", ">", "H")


def method_style(name: str) -> Style:
    """The `color` and `marker`, as keywords for Matplotlib, that follow from any label alone."""
    # Not `hash`, which changes from one process to the next.
    code = zlib.crc32(name.encode(errors="replace"))
    spare = _SPARE_COLOURS[code % len(_SPARE_COLOURS)], _SPARE_MARKERS[code % len(_SPARE_MARKERS)]
    color, marker = _FIXED.get(name, spare)
    return {"color": color, "marker": marker}


def method_styles(labels: Iterable[str]) -> dict[str, Style]:
    """The style of each label. One of the user's own gives way if it would look like another."""
    labels = list(labels)
    styles = {label: method_style(label) for label in labels if label in _FIXED}
    for label in labels:
        if label not in styles:
            taken = {value for style in styles.values() for value in style.values()}
            choices = [method_style(label + "'" * tries) for tries in range(100)]
            styles[label] = min(choices, key=lambda style: len(taken & set(style.values())))
    return styles

"""The colour and the marker that stand for a method in every picture."""

import zlib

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


def method_style(name: str) -> dict[str, str]:
    """The `color` and `marker` of a method, as keywords for Matplotlib.

    Parameters
    ----------
    name : str
        A method's name, or any other label. The style depends on the label alone.
    """
    # Not `hash`, which changes from one process to the next.
    code = zlib.crc32(name.encode(errors="replace"))
    spare = _SPARE_COLOURS[code % len(_SPARE_COLOURS)], _SPARE_MARKERS[code % len(_SPARE_MARKERS)]
    color, marker = _FIXED.get(name, spare)
    return {"color": color, "marker": marker}

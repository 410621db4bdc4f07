"""What the package raises and warns with."""


class InputError(ValueError):
    """The data, model or options cannot be used. The message names the cause and the remedy."""


class FitWarning(UserWarning):
    """An answer was returned but is doubtful. The result records the same text."""

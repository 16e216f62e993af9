"""The errors and the warning that users see."""


class InputError(ValueError):
    """The data, a setting or a file cannot be used. The message names the cause."""


class SamplerError(InputError):
    """A chain stopped because its state, under these data and this prior, lost its meaning."""


class RjmixWarning(UserWarning):
    """Something that a reader of the result should know."""

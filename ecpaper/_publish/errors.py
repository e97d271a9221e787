"""The failures that the command reports without a traceback."""


class BuildError(Exception):
    """The work failed. Each argument is a sentence of its own."""


class SettingError(BuildError):
    """A flag has a value that cannot be used."""

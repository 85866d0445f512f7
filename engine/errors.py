"""The failures that users are told about in plain words, without a traceback."""


class InputError(ValueError):
    """A file, flag or value is wrong. The message names the place and the cause."""


class RigError(Exception):
    """The rig could not be reached, or its answer cannot be trusted."""


class Cancelled(Exception):
    """The user stopped a long job."""

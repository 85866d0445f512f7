"""How long jobs report. A callback stops the job by raising `Cancelled`."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Takes the share done, from 0 to 1, and what is being done."""


def silent(share: float, doing: str) -> None:
    """Report to nobody."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """The progress of one stage, which spans `start` to `end` of the whole job."""
    return lambda share, doing: progress(start + share * (end - start), doing)

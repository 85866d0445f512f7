"""Keeping a state from chattering."""

from collections.abc import Callable

from engine.samples import Array, runs


class Debounce:
    """Accepts a new code once it has stood for `hold(present, new)` samples in a row."""

    def __init__(self, initial: int, hold: Callable[[int, int], int]) -> None:
        self.present = self._candidate = initial
        self._hold = hold
        self._stood = 0

    def changes(self, codes: Array) -> list[tuple[int, int]]:
        """The index and the new code of each accepted change within the next samples."""
        accepted = []
        for start, stop in runs(codes):
            code = int(codes[start])
            if code != self._candidate:
                self._candidate, self._stood = code, 0
            if code != self.present:
                index = start + max(self._hold(self.present, code) - self._stood, 1) - 1
                if index < stop:
                    accepted.append((index, code))
                    self.present = code
            self._stood += stop - start
        return accepted

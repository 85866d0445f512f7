"""Putting logged channels on an even grid.

Method: an output is interpolated linearly between the two rows around each grid time. An input is held from
each row to the next, and averaged over the grid step. A row of NaN is put one step into each hole, so both
rules carry it on just as they do a missing value.
"""

import numpy as np

from engine.errors import InputError
from engine.records.logs.limits import MAX_ROWS, MAX_VALUES
from engine.records.logs.time_axis import TimeAxis
from engine.samples import Array

_SAME_TIME = 1e-3  # of a step
_MOST_GROWTH = 1000  # grid rows for each logged row, once there are over a million


class Grid:
    """Even times from a log's first, and the rules that bring its columns, each (rows,), onto them."""

    def __init__(self, axis: TimeAxis, step: float, channels: int) -> None:
        assert axis.step is not None
        logged, self._rows = axis.seconds, axis.rows
        near = _SAME_TIME * min(step, axis.step)
        span = float(logged[-1] - logged[0])
        length = (span + near) / step + 1
        if length > min(MAX_ROWS, MAX_VALUES / max(channels, 1), max(1e6, _MOST_GROWTH * len(logged))):
            raise InputError(
                f"its {len(logged):,} rows span {span:.6g} s, which would make {length:.3g} samples "
                f"of {step:g} s; check the sample time and the unit of time, and look for a stray time stamp"
            )
        if length < 2:
            raise InputError(
                f"too little data: the log spans {span:.6g} s, less than one sample of {step:g} s; "
                "check the unit of time, or use a longer log"
            )
        self.time = logged[0] + step * np.arange(int(length))
        self._unchanged = len(self.time) == len(logged) and np.abs(self.time - logged).max() <= near
        if self._unchanged:
            self.time = logged
            return
        # A hiccup far shorter than the grid step hides nothing that the grid could show.
        self._holes = np.flatnonzero(np.diff(logged) > max(axis.longest_step, step / 2)) + 1
        times = np.insert(logged, self._holes, logged[self._holes - 1] + axis.step)
        self._before = np.searchsorted(times, self.time + near, "right") - 1
        self._between = np.flatnonzero(
            (self.time - times[self._before] > near) & (self._before < len(times) - 1)
        )
        left = self._before[self._between]
        self._share = (self.time[self._between] - times[left]) / (times[left + 1] - times[left])

        # The pieces over which an input is constant: from every logged time and every grid time to the next.
        end = min(self.time[-1] + step, times[-1] + axis.step)
        count = max(np.searchsorted(times, end - near), self._before[-1] + 1)
        edges = np.insert(times[:count], left + 1, self.time[self._between])
        self._source = np.insert(np.arange(count), left + 1, left)
        self._lengths = np.diff(edges, append=max(end, edges[-1] + near))
        self._starts = self._before + np.searchsorted(self._between, np.arange(len(self.time)), "right")

    def _timed(self, values: Array) -> Array:
        values = values if self._rows is None else values[self._rows]
        return values if self._unchanged or not len(self._holes) else np.insert(values, self._holes, np.nan)

    def held(self, values: Array) -> Array:
        """The last value logged at or before each time."""
        values = self._timed(values)
        return values if self._unchanged else values[self._before]

    def sampled(self, values: Array) -> Array:
        """The value at each time."""
        values = self._timed(values)
        if self._unchanged:
            return values
        result, left = values[self._before], self._before[self._between]
        result[self._between] += self._share * (values[left + 1] - values[left])
        return result

    def averaged(self, values: Array) -> Array:
        """The mean from each time to the next."""
        values = self._timed(values)
        if self._unchanged:
            return values
        pieces, starts = values[self._source], self._starts
        mean = np.add.reduceat(pieces * self._lengths, starts) / np.add.reduceat(self._lengths, starts)
        # A constant input stays the same to the last bit.
        return np.clip(mean, np.minimum.reduceat(pieces, starts), np.maximum.reduceat(pieces, starts))

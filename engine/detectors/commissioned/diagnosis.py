"""From the first alarm to the repair: which faults fit, how large they are and when they began."""

import math

import numpy as np

from engine.detectors.commissioned.balance import IS_SENSOR, NAMES, Balance
from engine.detectors.commissioned.evidence import SIGNATURES, SMALL_FAULT
from engine.detectors.commissioned.explanations import PRICE, Explainer, Explanation
from engine.detectors.commissioned.noise import decorrelate
from engine.detectors.commissioned.steps import step_time
from engine.detectors.commissioned.whitening import Factor
from engine.detectors.commissioned.windows import deviations, projections
from engine.detectors.protocol import Estimate, Verdict
from engine.profile.commissioned import Commissioned
from engine.samples import Array

_MARGIN = 12.0  # χ²; a fault stays in the verdict until the best is e⁶ times as likely
_LOYALTY = 0.25  # of the margin
_SECOND_FAULT = 50.0  # χ² that another fault must explain besides, for "unknown"
_MODEL_ERROR = 0.02  # of a large fault's χ², which the model's own errors may leave unexplained
_SIZE_ERROR = 0.025  # of any size, because the tank's and the pipe's sections are taken as given
_LONGEST_WAIT = 90.0  # s between two reviews
_SHORTEST_WAIT = 15.0  # s, when the fault seems to have gone
_SENSORS = np.flatnonzero(IS_SENSOR)


class Diagnosis:
    """One alarm's diagnosis, reviewed often at first and then at leisure."""

    def __init__(self, table: Commissioned, time: float) -> None:
        self._table, self._began = table, time
        self._spread = max(table.spreads)
        self._reviewed = self._due = time
        self._doubt = 0.0
        self._suspects: list[int] = []
        self._sizes = np.zeros(len(NAMES))
        self._offsets = np.zeros(3)
        self._onsets: dict[int, float] = {}
        self._remembered = np.zeros(len(NAMES))
        self._verdict: Verdict | None = None
        self.distances: dict[str, tuple[float, float]] = {}

    def is_due(self, time: float, projection: Array) -> bool:
        """Take one step's projections. Page's test for a healthy rig brings the next review forward."""
        if self._suspects:
            best = self._suspects[0]
            size = self._sizes[best]
            self._doubt = max(
                0.0, self._doubt + size * (size * projection[best, -1] / 2 - projection[best, 0])
            )
        return time >= self._due or (self._doubt > 5 and time >= self._reviewed + _SHORTEST_WAIT)

    def review(self, evidence: Array, full: bool) -> Verdict | None:
        """The verdict on the recent `evidence`, if it is news. When `full`, older evidence is lost."""
        time = float(evidence["time"][-1])
        self._reviewed, self._doubt = time, 0.0
        self._due = time + min(_LONGEST_WAIT, max(4.0, (time - self._began) / 3))
        evidence = self._with_sensor_offsets(evidence)
        explainer = Explainer(self._table, evidence)
        explanations, left, another = explainer.explain()
        self._sizes = np.array([entry.size for entry in explanations])
        self._offsets = self._sizes[_SENSORS]

        costs = np.array([entry.cost for entry in explanations])
        best = explanations[costs.argmin()]
        # A size that varies can mimic much, and so can a misfit: both call for more proof.
        margin = (_MARGIN + PRICE * (best.changes - 1)) * max(1.0, left / (3 * len(evidence)))
        behind = self._with_memory((costs - costs.min()) / margin, full and best.onset < len(evidence) / 4)
        # Those in the verdict keep their places in a near tie, so that it does not flicker.
        order = behind.copy()
        order[self._suspects[:1]] -= _LOYALTY
        limits = np.full(len(NAMES), 1 - _LOYALTY if self._suspects else 1.0)
        limits[self._suspects] = 1.0
        self._suspects = [int(fault) for fault in np.argsort(order) if behind[fault] <= limits[fault]]
        if self._has_gone(evidence[max(explanations[fault].since for fault in self._suspects) :]):
            return Verdict(time, "commissioned", "healthy")

        allowed = _MODEL_ERROR * (explainer.energy - left)
        misfit = max(
            another / (_SECOND_FAULT + allowed), left / (6 * len(evidence) + _SECOND_FAULT + allowed)
        )
        self.distances = {
            name: (math.sqrt(max(value, misfit)), 1.0)
            for name, value in zip(NAMES, behind / limits, strict=True)
        }
        if misfit > 1:
            self._remembered[:] = 0.0
            return self._if_news(Verdict(time, "commissioned", "unknown"))
        estimates = {NAMES[f]: self._estimate(f, explanations[f], evidence, full) for f in self._suspects}
        return self._if_news(Verdict(time, "commissioned", "fault", tuple(estimates), estimates))

    def _with_sensor_offsets(self, evidence: Array) -> Array:
        """The flows are not linear in a sensor's offset, so its signature is a secant to the likely one."""
        imbalances = evidence["columns"][..., 0]
        jumps = imbalances[np.abs(imbalances).argmax(axis=0), range(3)]
        offsets = self._offsets if self._suspects else jumps
        offsets = np.where(np.abs(offsets) > SMALL_FAULT, np.clip(offsets, -1e3, 1e3), SMALL_FAULT)
        balance = Balance(self._table, faults={NAMES[f]: s for f, s in zip(_SENSORS, offsets, strict=True)})
        evidence = evidence.copy()
        signatures = balance.columns(evidence["levels"], evidence["flows"])[..., 1:]
        evidence["signatures"][..., _SENSORS] = signatures
        signatures = decorrelate(signatures, evidence["joined"], self._table.noise.colour)
        evidence["columns"][..., SIGNATURES.start + _SENSORS] = signatures
        return evidence

    def _with_memory(self, behind: Array, settled: bool) -> Array:
        """What an onset or a probe ruled out stays ruled out after it has left the evidence."""
        combined = np.maximum(behind, self._remembered)
        if combined.min() > 1 - _LOYALTY:
            combined = behind
            self._remembered[:] = 0.0
        if settled:
            self._remembered = np.where(combined > 1, combined, 0.0)
        return combined

    def _has_gone(self, evidence: Array) -> bool:
        """Whether some last stretch, taken alone, looks healthy and would have shown every suspect."""
        factor = Factor.backwards(evidence["sources"], evidence["joined"])
        sums = np.cumsum(projections(factor.whiten(evidence["columns"][::-1])), axis=0)
        spread = self._spread * deviations(sums)
        seen = sums[..., 0] / spread
        missing = (np.abs(self._sizes) * sums[..., -1] / spread - np.sign(self._sizes) * seen)[
            :, self._suspects
        ]
        loudest = np.abs(seen).max(axis=1)
        quiet = (loudest < 3) & (np.maximum.accumulate(loudest) < 4.5)
        return bool(np.any(quiet & (missing.min(axis=1) > 7)))

    def _estimate(self, fault: int, explanation: Explanation, evidence: Array, full: bool) -> Estimate:
        onset = float(evidence["time"][explanation.onset])
        if not IS_SENSOR[fault]:
            onset -= step_time(self._table.sample_time)
        if full and self._onsets.get(fault, math.inf) < evidence["time"][len(evidence) // 4]:
            onset = self._onsets[fault]
        self._onsets[fault] = onset = min(onset, self._began)
        size = explanation.size
        # An onset that is uncertain by some steps makes the size uncertain too, most of all early on.
        width = 2 * math.hypot(1.3 * explanation.error, _SIZE_ERROR * size)
        least, most = (
            (-math.inf, math.inf) if IS_SENSOR[fault] else (0.0, math.inf if "leak" in NAMES[fault] else 1.0)
        )
        size, low, high = (min(max(value, least), most) for value in (size, size - width, size + width))
        return Estimate(size, low, high, onset)

    def _if_news(self, verdict: Verdict) -> Verdict | None:
        last = self._verdict
        if (
            last is not None
            and (last.kind, last.classes[:1]) == (verdict.kind, verdict.classes[:1])
            and set(last.classes) == set(verdict.classes)
            and not any(_refines(new, last.estimates[name]) for name, new in verdict.estimates.items())
        ):
            return None
        self._verdict = verdict
        return verdict


def _refines(new: Estimate, old: Estimate) -> bool:
    width = new.high - new.low
    return abs(new.size - old.size) > 0.4 * width or width < 0.6 * (old.high - old.low)

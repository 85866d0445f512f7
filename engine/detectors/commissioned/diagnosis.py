"""From the first alarm to the repair: which faults fit, how large they are and when they began."""

import math

import numpy as np

from engine.detectors.commissioned.balance import IS_SENSOR, NAMES, Balance
from engine.detectors.commissioned.evidence import SIGNATURES, SMALL_FAULT
from engine.detectors.commissioned.explanations import PRICE, Account, Explainer, Explanation
from engine.detectors.commissioned.noise import decorrelate
from engine.detectors.commissioned.pacing import Pacer
from engine.detectors.commissioned.steps import step_time
from engine.detectors.commissioned.suspects import Suspects
from engine.detectors.commissioned.whitening import Factor
from engine.detectors.commissioned.windows import deviations, projections
from engine.detectors.protocol import Estimate, Verdict
from engine.profile.commissioned import WINDOWS, Commissioned
from engine.samples import Array

_MARGIN = 12.0  # χ²; a fault stays in the verdict until the best is e⁶ times as likely
_NOISE_BIAS = 0.08  # χ² per standard deviation of a fault, by which the noise in its signature can mislead
_SECOND_FAULT = 50.0  # χ² that another fault must explain besides, for "unknown"
_MODEL_ERROR = 0.02  # of a large fault's χ², which the model's own errors may leave unexplained
_SIZE_ERROR = 0.025  # of any size, because the tank's and the pipe's sections are taken as given
_LATELY = 50  # steps that can show that only one of several faults is left
_SENSORS = np.flatnonzero(IS_SENSOR)


class Diagnosis:
    """One alarm's diagnosis. Its `pacer` says when to review it."""

    def __init__(self, table: Commissioned, time: float) -> None:
        self.pacer = Pacer(time)
        self.distances: dict[str, tuple[float, float]] = {}
        self._table, self._began = table, time
        self._relevant_from = self._varied = -math.inf
        self._suspects = Suspects()
        self._offsets: Array | None = None
        self._jumps = np.zeros(3)  # the largest of each reading, in cm
        self._onsets: dict[int, float] = {}
        self._verdict: Verdict | None = None

    def review(self, evidence: Array, full: bool) -> Verdict | None:
        """The verdict on the recent `evidence`, if it is news. When `full`, older evidence is lost."""
        time = float(evidence["time"][-1])
        evidence, account = self._account(evidence)
        explanations, best = account.explanations, account.best
        sizes = np.array([entry.size for entry in explanations])
        self._offsets = sizes[_SENSORS] if self._offsets is None else (self._offsets + sizes[_SENSORS]) / 2

        costs = np.array([entry.cost for entry in explanations])
        self._suspects.rank((costs - best.cost) / self._margin(time, account))
        faults = self._suspects.faults
        self.pacer.reviewed(time, evidence["levels"][-1, 1], faults[0], sizes[faults[0]])
        if self._has_gone(evidence[max(explanations[fault].since for fault in faults) :], sizes):
            return Verdict(time, "commissioned", "healthy")

        self._jumps = np.maximum(self._jumps, np.abs(evidence["columns"][..., 0]).max(axis=0))
        misfit = max(_misfit(account), self._mimicry(sizes))
        distances = np.sqrt(np.maximum(self._suspects.distances, misfit)).tolist()
        self.distances = {name: (distance, 1.0) for name, distance in zip(NAMES, distances, strict=True)}
        if misfit > 1:
            self._suspects.forget()
            return self._if_news(Verdict(time, "commissioned", "unknown"))
        if full and best.onset < len(evidence) / 4:
            # Later on, so many reviews follow that one of them would rule out the true fault by chance.
            self._suspects.rule_out(beyond=1.0 if time < self._began + WINDOWS[-1] else 2.0)
        estimates = {NAMES[f]: self._estimate(f, explanations[f], evidence["time"], full) for f in faults}
        return self._if_news(Verdict(time, "commissioned", "fault", tuple(estimates), estimates))

    def _account(self, evidence: Array) -> tuple[Array, Account]:
        """Explain the evidence, or only its end if that shows one fault where there were several."""
        evidence = self._with_sensor_offsets(evidence[evidence["time"].searchsorted(self._relevant_from) :])
        account = Explainer(self._table, evidence).explain()
        times = evidence["time"]
        if _misfit(account) > 4 and len(evidence) > 2 * _LATELY and times[-_LATELY] > self._began:
            lately = Explainer(self._table, evidence[-_LATELY:]).explain()
            if _misfit(lately) < 0.4 and lately.best.changes == 1 and lately.best.onset < _LATELY / 10:
                self._relevant_from = times[-_LATELY]
                for fault, explanation in enumerate(account.explanations):
                    self._onsets.setdefault(fault, float(times[explanation.onset]))
                return evidence[-_LATELY:], lately
        return evidence, account

    def _with_sensor_offsets(self, evidence: Array) -> Array:
        """The flows are not linear in a sensor's offset, so its signature is a secant to the likely one."""
        offsets = self._offsets
        if offsets is None:
            imbalances = evidence["columns"][..., 0]
            offsets = imbalances[np.abs(imbalances).argmax(axis=0), range(3)]
        offsets = np.where(np.abs(offsets) > SMALL_FAULT, np.clip(offsets, -1e3, 1e3), SMALL_FAULT)
        balance = Balance(self._table, faults={NAMES[f]: s for f, s in zip(_SENSORS, offsets, strict=True)})
        evidence = evidence.copy()
        signatures = balance.columns(evidence["levels"], evidence["flows"])[..., 1:]
        evidence["signatures"][..., _SENSORS] = signatures
        signatures = decorrelate(signatures, evidence["joined"], self._table.noise.colour)
        evidence["columns"][..., SIGNATURES.start + _SENSORS] = signatures
        return evidence

    def _margin(self, time: float, account: Account) -> float:
        """A size that varies can mimic much, and so can a misfit: both call for more proof."""
        if account.best.changes > 1:
            self._varied = time
        changes = max(account.best.changes - 1, time < self._varied + WINDOWS[-1])
        margin = _MARGIN + PRICE * changes + _NOISE_BIAS * math.sqrt(account.explained)
        return margin * max(1.0, account.left / account.expected)

    def _mimicry(self, sizes: Array) -> float:
        """Above 1, a sensor that never jumped only mimics what several faults come to at a steady state."""
        faults = self._suspects.faults
        if self._verdict is None or self._verdict.kind != "unknown" or not IS_SENSOR[faults].all():
            return 0.0
        return float(
            np.min(np.abs(sizes[faults]) / (2 * self._jumps[np.subtract(faults, _SENSORS[0])] + 1e-9))
        )

    def _has_gone(self, evidence: Array, sizes: Array) -> bool:
        """Whether some last stretch, taken alone, looks healthy and would have shown every suspect."""
        factor = Factor.backwards(evidence["sources"], evidence["joined"])
        sums = np.cumsum(projections(factor.whiten(evidence["columns"][::-1])), axis=0)
        spread = max(self._table.spreads) * deviations(sums)
        seen = sums[..., 0] / spread
        missing = np.abs(sizes) * sums[..., -1] / spread - np.sign(sizes) * seen
        loudest = np.abs(seen).max(axis=1)
        quiet = (loudest < 3) & (np.maximum.accumulate(loudest) < 4.5)
        return bool(np.any(quiet & (missing[:, self._suspects.faults].min(axis=1) > 7)))

    def _estimate(self, fault: int, explanation: Explanation, times: Array, full: bool) -> Estimate:
        onset = float(times[explanation.onset])
        if not IS_SENSOR[fault]:
            onset -= step_time(self._table.sample_time)
        known, cut = self._onsets.get(fault, math.inf), self._relevant_from > -math.inf
        if (full or cut) and known < times[len(times) // 4]:
            onset = known
        self._onsets[fault] = onset = onset if cut else min(onset, self._began)
        size = explanation.size
        # An onset that is uncertain by some steps makes the size uncertain too, most of all early on.
        width = 2 * math.hypot(1.3 * explanation.error, _SIZE_ERROR * size)
        least = -math.inf if IS_SENSOR[fault] else 0.0
        most = 1.0 if NAMES[fault].startswith(("plug", "pump")) else math.inf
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


def _misfit(account: Account) -> float:
    """Above 1, no single fault explains the evidence."""
    allowed = _SECOND_FAULT + _MODEL_ERROR * account.explained
    return max(account.another / allowed, (account.left - account.expected) / (account.expected + allowed))


def _refines(new: Estimate, old: Estimate) -> bool:
    width = new.high - new.low
    return abs(new.size - old.size) > 0.4 * width or width < 0.6 * (old.high - old.low)

"""The running detector: steps, tests, the alarm and its diagnosis."""

import math

import numpy as np

from engine.detectors.commissioned.diagnosis import Diagnosis
from engine.detectors.commissioned.evidence import EVIDENCE, Examiner
from engine.detectors.commissioned.steps import Stepper, step_time
from engine.detectors.commissioned.whitening import Whitener
from engine.detectors.commissioned.windows import Windows, projections, threshold
from engine.detectors.protocol import Judgement, Verdict
from engine.errors import InputError
from engine.profile.commissioned import WINDOWS, Commissioned
from engine.profile.schema import Profile
from engine.samples import TANK_CHANNELS, Array, Samples

_BATCH = 256  # steps examined at once; more would only leave the processor's cache
_RELEASE = 0.6  # of the threshold, while in alarm, so that a small fault does not chatter
_LULL = 30.0  # s below that, after which the diagnosis is given up
_EVIDENCE_KEPT = (120, 480)  # steps, at least and at most; between them, the longest window


def commissioned_table(profile: Profile) -> Commissioned:
    """The profile's fit, or the reason why it does not hold."""
    table = profile.commissioned
    if table is None:
        raise InputError("the rig has not been commissioned")
    if not math.isclose(table.sample_time, profile.sample_time, rel_tol=1e-6):
        raise InputError(
            f"commissioned at a sample time of {table.sample_time:g} s, not {profile.sample_time:g} s; "
            "choose another lead, and then commission the rig again"
        )
    return table


class CommissionedDetector:
    """Detects and diagnoses faults from the pump commands and the three levels, under any controller.

    The statistic is the largest of the tests in `windows`, in standard deviations of a healthy rig.
    """

    def __init__(self, profile: Profile) -> None:
        self._table = table = commissioned_table(profile)
        self._stepper = Stepper(table.sample_time)
        self._examiner = Examiner(table, profile.plant.height)
        self._threshold = threshold(table)
        self._kept = int(np.clip(WINDOWS[-1] / step_time(table.sample_time), *_EVIDENCE_KEPT))
        self._history = np.empty(self._kept + 2 * _BATCH, EVIDENCE)
        self._last_above = -math.inf
        self._held = np.full((1, 2), np.nan)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._whitener, self._windows = Whitener(), Windows(self._table)
        self._diagnosis: Diagnosis | None = None
        self._stored = 0

    def process(self, samples: Samples) -> Judgement:
        values = samples.columns(TANK_CHANNELS)
        steps, good = self._stepper.take(samples.time, values)
        judged: list[tuple[float, float]] = []
        verdicts: list[Verdict] = []
        usable = steps if good.all() else steps[good]
        for start in range(0, len(usable), _BATCH):
            evidence = self._examiner.examine(usable[start : start + _BATCH])
            while (done := len(judged) - start) < len(evidence):
                self._judge(evidence[done:], judged, verdicts)

        # Each sample shows the latest step's result.
        results = np.full((len(steps) + 1, 2), np.nan)
        results[:1] = self._held
        if judged:
            results[1:][good] = judged
        self._held = results[-1:]
        results = results[steps["row"].searchsorted(np.arange(len(samples)), side="right")]
        results[~np.isfinite(values).all(axis=1)] = np.nan
        distances = self._diagnosis.distances if self._diagnosis else {}
        return Judgement(
            results[:, 0], results[:, 1], np.ones(len(samples), bool), "", tuple(verdicts), distances
        )

    def _judge(self, evidence: Array, judged: list[tuple[float, float]], verdicts: list[Verdict]) -> None:
        """Add a statistic and threshold for each step, up to the end or to a repair."""
        stored, levels = self._store(evidence), evidence["levels"][:, 1]
        white = self._whitener.whiten(evidence["columns"], evidence["sources"], evidence["joined"])
        for step, (time, projection) in enumerate(
            zip(evidence["time"].tolist(), projections(white), strict=True)
        ):
            stored += 1
            statistic = float(np.abs(self._windows.add(projection)).max())
            if self._diagnosis is None and statistic > self._threshold:
                self._diagnosis = Diagnosis(self._table, time)
            if self._diagnosis is None:
                judged.append((statistic, self._threshold))
                continue
            verdict = None
            if statistic > _RELEASE * self._threshold:
                self._last_above = time
            if time >= self._last_above + _LULL:
                verdict = Verdict(time, "commissioned", "healthy")
            elif self._diagnosis.pacer.is_due(time, levels[step], white[step]):
                recent = self._history[max(0, stored - self._kept) : stored]
                verdict = self._diagnosis.review(recent, full=stored >= self._kept)
            if verdict:
                verdicts.append(verdict)
                if verdict.kind == "healthy":
                    judged.append((0.0, self._threshold))
                    self._start_afresh()  # the long windows would remember the fault for an hour
                    return
            judged.append((statistic, _RELEASE * self._threshold))

    def _store(self, evidence: Array) -> int:
        """Append to the history, and say where."""
        if self._stored + len(evidence) > len(self._history):
            self._history[: self._kept] = self._history[self._stored - self._kept : self._stored]
            self._stored = self._kept
        start, self._stored = self._stored, self._stored + len(evidence)
        self._history[start : self._stored] = evidence
        return start

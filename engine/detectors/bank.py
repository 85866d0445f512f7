"""Classification by the distance to each class's model (eq5-9 and eq5-22 to eq5-26)."""

from dataclasses import dataclass

import numpy as np

from engine.detectors.debounce import Debounce
from engine.detectors.linear import LinearDetector, LinearSetup
from engine.detectors.protocol import Judgement, Verdict
from engine.samples import Samples, run_lengths

_NOT_JUDGED, _NOMINAL = -1, 1


@dataclass(frozen=True)
class BankSetup:
    """A scheme whose first model is the nominal one, and whose others are the classes."""

    linear: LinearSetup
    labels: tuple[str, ...]
    names: tuple[str, ...]  # as verdicts give them; the sizes of one fault share a name
    too_close: frozenset[str]  # classes that a healthy rig can fit, and which therefore never warn
    hold: int  # samples for which a verdict must stand
    settling: int  # judged samples in which every class still fits, since its observer started on the data


class ClassBank:
    """Each class against the nominal model is one binary classification.

    Only the nominal model fits in range I, both in range II (a warning), and only the class in range III.
    """

    def __init__(self, setup: BankSetup) -> None:
        self._labels, self._names = setup.labels, setup.names
        self._said: tuple[str, frozenset[str]] = ("none", frozenset())
        self._settling, self._age = setup.settling, 0
        self._distances = LinearDetector(setup.linear)
        self._bits = 1 << np.arange(len(setup.labels), dtype=np.int64)
        self._may_warn = int(self._bits[[label not in setup.too_close for label in setup.labels]].sum())
        self._verdict = Debounce(_NOT_JUDGED, lambda _, new: 1 if new == _NOT_JUDGED else setup.hold)

    def process(self, samples: Samples) -> Judgement:
        distances, thresholds, applicable, reason = self._distances.evaluate(samples)
        fitting = (distances <= thresholds) @ self._bits
        unjudged = np.isnan(distances[:, 0])
        age = run_lengths(~unjudged, self._age)
        self._age = int(age[-1])
        warnings = np.where(age > self._settling, self._may_warn, _NOMINAL)
        fitting = np.where(fitting & _NOMINAL, fitting & warnings, fitting)
        fitting[unjudged] = _NOT_JUDGED
        verdicts = []
        for index, code in self._verdict.changes(fitting):
            verdict = self._describe(float(samples.time[index]), code, distances[index] / thresholds[index])
            before, self._said = self._said, (verdict.kind, frozenset(verdict.classes))
            # A healthy run has nothing to say.
            if before != self._said and {before[0], verdict.kind} != {"none", "healthy"}:
                verdicts.append(verdict)
        latest = zip(distances[-1].tolist(), thresholds[-1].tolist(), strict=True)
        by_label = {} if fitting[-1] == _NOT_JUDGED else dict(zip(self._labels, latest, strict=True))
        return Judgement(distances[:, 0], thresholds[:, 0], applicable, reason, tuple(verdicts), by_label)

    def _describe(self, time: float, code: int, ratios: np.ndarray) -> Verdict:
        if code == _NOT_JUDGED:
            return Verdict(time, "bank", "none")
        nearest_first = (k for k in np.argsort(ratios).tolist() if k and code >> k & 1)
        classes = tuple(dict.fromkeys(self._names[k] for k in nearest_first))
        return Verdict.of_bank(time, bool(code & _NOMINAL), classes)

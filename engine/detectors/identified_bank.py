"""From which identified models fit each sample to a steady diagnosis."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.detectors.debounce import Debounce
from engine.detectors.protocol import Verdict
from engine.profile.identified import NOMINAL, IdentifiedModel
from engine.samples import Array

_NOT_JUDGED, _HEALTHY = -1, 1  # any other code has bit i set where model i fits; the nominal model is bit 0


class IdentifiedBank:
    """Reports a diagnosis once it has stood for `patience` samples. A healthy run reports nothing."""

    def __init__(self, classes: Sequence[IdentifiedModel], patience: int) -> None:
        self._names = [model.name for model in classes]
        # A class that fits healthy data too would otherwise keep a warning standing on a healthy plant.
        self._warning_bits = _HEALTHY + sum(
            2 << index for index, model in enumerate(classes) if NOMINAL not in model.resembles
        )
        self._debounce = Debounce(_HEALTHY, lambda _, code: 1 if code == _NOT_JUDGED else patience)
        self._reported = _HEALTHY

    def verdicts(self, time: Array, fits: Array, judged: Array) -> Iterator[Verdict]:
        """The changes of diagnosis, given whether each model fits each sample, (models, n)."""
        codes = (1 << np.arange(len(fits), dtype=np.int64)) @ fits
        codes = np.where(judged, np.where(fits[0], codes & self._warning_bits, codes), _NOT_JUDGED)
        for index, code in self._debounce.changes(codes):
            if code != self._reported and (code, self._reported) != (_NOT_JUDGED, _HEALTHY):
                self._reported = code
                yield self._verdict(float(time[index]), code)

    def _verdict(self, time: float, code: int) -> Verdict:
        if code == _NOT_JUDGED:
            return Verdict(time, "bank", "none")
        classes = tuple(name for index, name in enumerate(self._names) if code & (2 << index))
        return Verdict.of_bank(time, bool(code & _HEALTHY), classes)

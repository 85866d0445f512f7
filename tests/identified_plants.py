"""Logs of a small known plant, for the tests of identification."""

import numpy as np
from scipy.signal import lfilter

from engine.design.identification import Logs, identify
from engine.detectors.identified import IdentifiedDetector
from engine.profile.identified import IdentifyOptions
from engine.profile.schema import Profile
from engine.samples import Samples

NOISE = 0.1


def log_of(**columns):
    values = np.column_stack(list(columns.values()))
    return Samples.watched(list(columns), np.arange(len(values), dtype=float), values)


def plant_log(seed, count=2000, gain=1.0, leak=0.0, onset=0):
    """a(k) = 0.8 a(k−1) + 0.5 u(k−1) + e and b(k) = 0.5 b(k−1) + 0.3 a(k−1) + e, under random steps of u.

    From `onset`, the 0.5 is multiplied by `gain`, and `leak` is taken from b at each step.
    """
    random = np.random.default_rng(seed)
    u = 2 + np.repeat(random.uniform(-1, 1, count // 10 + 1), 10)[:count]
    faulty, noise = np.arange(count) >= onset, random.normal(0, NOISE, (2, count))
    a = lfilter([1], [1, -0.8], np.r_[5, 0.5 * u[:-1]] * np.where(faulty, gain, 1) + noise[0])
    b = lfilter([1], [1, -0.5], np.r_[3, 0.3 * a[:-1]] - leak * faulty + noise[1])
    return log_of(u=u, a=a, b=b)


def identified(log, inputs=("u",), classes=None, held_out=(), **options):
    outputs = [name for name in log.channels if name not in inputs]
    logs = Logs(1.0, inputs, outputs, [log], held_out, classes or {})
    return identify(Profile(), logs, IdentifyOptions(**options))


def in_alarm(profile, log):
    judgement = IdentifiedDetector(profile).process(log)
    return judgement.statistic > judgement.threshold


def write_log(path, log, headers=None):
    table = np.column_stack([log.time, log.values])
    np.savetxt(path, table, delimiter=",", header=",".join(headers or ["time", *log.channels]), comments="")
    return path

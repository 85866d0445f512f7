import numpy as np
import pytest
from scipy.linalg import sqrtm

from engine.design.identification import Logs, identify
from engine.detectors.identified import IdentifiedDetector
from engine.errors import InputError
from engine.plant.faults import parse_fault
from engine.plant.simulation import simulate
from engine.samples import FLOWS, LEVELS, Samples
from tests.identified_plants import identified, in_alarm, plant_log


@pytest.fixture(scope="module", params=["weighted", "paper"])
def banked(request):
    classes = {"weak": [plant_log(2, gain=0.6)], "leak": [plant_log(3, leak=1.0, onset=500)]}
    return identified(plant_log(1), classes=classes, threshold=request.param)


def diagnosis(profile, log):
    return [(v.kind, *v.classes) for v in IdentifiedDetector(profile).process(log).verdicts]


@pytest.mark.parametrize("scaling", ["none", "spread"])
def test_the_papers_residual_and_threshold_equal_its_formulas(scaling):
    """Expected: the paper's K_I/O = Σ^(−1/2) [−Γ L_p, −H_u, I], built densely from the fitted model."""
    s = 4
    profile = identified(plant_log(1), threshold="paper", horizon=s, past_horizon=1, scaling=scaling)
    table, log = profile.identified, plant_log(5, count=s + 2)
    predictor, centre, scale = map(np.array, (table.nominal.predictor, table.centre, table.scale))
    unit = scale if scaling == "spread" else np.ones(3)
    step = predictor[:, :3] * (scale / unit)[1:, None] / (scale / unit)
    B, A = step[:, :1], step[:, 1:]
    offset = (centre[1:] + scale[1:] * predictor[:, -1]) / unit[1:] - step @ (centre / unit)
    powers = [np.linalg.matrix_power(A, i) for i in range(s + 1)]
    H = np.block([[powers[i - j - 1] @ B * (i > j) for j in range(s + 1)] for i in range(s + 1)])
    kernel = np.hstack([-np.vstack(powers) @ step, -H, np.eye(2 * s + 2)])
    signals = log.values / unit
    z = np.r_[signals[0], signals[1:, 0], signals[1:, 1:].ravel()]
    drift = np.cumsum([power @ offset for power in powers], axis=0).ravel()
    r = np.linalg.solve(sqrtm(kernel @ kernel.T), kernel @ z - drift)

    judgement, delta = IdentifiedDetector(profile).process(log), table.nominal.delta
    assert judgement.statistic[-1] == pytest.approx(np.linalg.norm(r), rel=1e-9)
    assert judgement.threshold[-1] == pytest.approx(delta * np.sqrt((z @ z - r @ r) / (1 - delta**2)))


@pytest.mark.parametrize("seed", range(3))
def test_any_cutting_into_blocks_gives_the_same_result(banked, seed):
    log = plant_log(seed + 10, count=500, leak=1.0, onset=150)
    log.values[[40, 300, 301], seed] = np.nan
    log.values[100, 1] = 1e200
    whole = IdentifiedDetector(banked).process(log)
    cuts = np.sort(np.random.default_rng(seed).integers(0, 500, 60)) if seed else np.arange(500)
    detector = IdentifiedDetector(banked)
    parts = [detector.process(log[a:b]) for a, b in zip([0, *cuts], [*cuts, 500], strict=True)]
    for name in ("statistic", "threshold"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_allclose(joined, getattr(whole, name), rtol=1e-9)
    assert tuple(v for part in parts for v in part.verdicts) == whole.verdicts
    assert [v.kind for v in whole.verdicts][-3:] == ["fault", "none", "fault"]


def test_after_a_gap_it_warms_up_again_without_an_alarm(banked):
    gap = plant_log(0, count=1)
    gap.values[0, 0] = np.inf
    judgement = IdentifiedDetector(banked).process(Samples.join([plant_log(7, 100), gap, plant_log(8, 100)]))
    warm_up = banked.identified.warm_up
    assert np.flatnonzero(np.isnan(judgement.statistic)).tolist() == [
        *range(warm_up),
        *range(100, 101 + warm_up),
    ]
    assert judgement.applicable.all()
    assert not (judgement.statistic > judgement.threshold).any()
    assert not judgement.verdicts


def test_the_bank_names_each_class_and_knows_what_it_has_not_seen(banked):
    assert diagnosis(banked, plant_log(4)) == []
    assert diagnosis(banked, plant_log(4, 600, gain=0.6, onset=200))[-1] == ("fault", "weak")
    assert diagnosis(banked, plant_log(4, 600, leak=1.0, onset=200))[-1] == ("fault", "leak")
    assert diagnosis(banked, plant_log(4, 600, leak=-2.0, onset=200)) == [("unknown",)]
    repaired = Samples.join([plant_log(4, 200, leak=1.0), plant_log(5, 200)])
    assert diagnosis(banked, repaired)[-1] == ("healthy",)


def test_distances_are_those_of_the_last_sample(banked):
    judgement = IdentifiedDetector(banked).process(plant_log(4, 100, leak=1.0))
    assert judgement.distances["nominal"] == (judgement.statistic[-1], judgement.threshold[-1])
    assert [name for name, (d, limit) in judgement.distances.items() if d <= limit] == ["leak"]


def test_a_class_too_close_to_healthy_is_reported_and_raises_no_warning():
    profile = identified(plant_log(1), classes={"slight": [plant_log(2, leak=0.005)]})
    assert profile.identified.classes[0].resembles == ("nominal",)
    assert diagnosis(profile, plant_log(4)) == []


def test_a_fault_between_healthy_and_a_class_is_a_warning():
    profile = identified(plant_log(1), classes={"leak": [plant_log(2, leak=0.175)]})
    assert ("warning", "leak") in diagnosis(profile, plant_log(4, leak=0.085))


def test_a_profile_that_does_not_suit_the_table_is_refused(banked):
    with pytest.raises(InputError, match="sample time of 1 s, not 2 s"):
        IdentifiedDetector(banked.changed(sample_time=2.0))
    with pytest.raises(InputError, match="identified on a, b, which this profile lacks"):
        IdentifiedDetector(banked.changed(channels=[{"name": "u"}]))


def test_on_the_tanks_it_finds_a_leak_and_stands_back_at_other_setpoints(tts20):
    profile = identify(tts20, Logs(5.0, FLOWS, LEVELS, [simulate(tts20, 3600)]))
    other = tts20.changed(simulator={"seed": 11})
    alarms = in_alarm(profile, simulate(other, 2000, faults=[parse_fault("leak1=0.05@1000")]))
    assert not alarms[:200].any() and alarms[212:].all()

    moved = simulate(other, 3000, setpoints=[(500, 36, 22), (1500, 30, 20)])
    assert "set-points of 30 to 30 cm" in IdentifiedDetector(profile).process(moved[:200]).reason
    judgement = IdentifiedDetector(profile).process(moved)
    assert not judgement.applicable[100:300].any() and judgement.statistic[-1] > 0
    assert not (judgement.statistic > judgement.threshold).any()

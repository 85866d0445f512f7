from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from engine.design.build import build_design
from engine.design.commissioning import commission, simulate_sequence
from engine.detectors.commissioned import CommissionedDetector
from engine.errors import InputError
from engine.plant.faults import FAULTS, Fault, parse_fault
from engine.plant.simulation import Simulation, simulate, standard_rig
from tests.commissioned_rigs import (
    alarm_starts,
    commissioned_rig,
    driven,
    judge,
    reseeded,
    under_paper_controller,
    verdict_at,
    wandering,
)


@pytest.fixture(scope="module")
def rig(tts20):
    return commissioned_rig(tts20, 31)


@pytest.fixture(scope="module")
def fast_rig(tts20):
    return commissioned_rig(tts20.from_physics(sample_time=0.3), 32, noise_correlation=0.9, pump_lag=1.0)


def run(rig, duration, *faults):
    samples = simulate(rig, duration, faults=[parse_fault(fault) for fault in faults])
    return samples, judge(rig, samples)


def test_healthy_with_changing_setpoints(rig):
    judgement = judge(rig, simulate(rig, 8 * 3600, wandering(rig, 8 * 3600, 3)))
    assert judgement.verdicts == ()
    assert np.isfinite(judgement.statistic[1:]).all()


@pytest.mark.parametrize(
    "flows",
    [
        lambda time, _: (100, 100) if time < 600 else (0, 0),  # overflows, then drains to empty
        lambda time, _: (0, 60),  # no head on either pipe
        lambda time, _: np.random.default_rng(int(time // 60)).uniform(-30, 90, 2).tolist(),
    ],
)
def test_healthy_by_hand_from_empty_tanks(rig, flows):
    (simulation := Simulation(rig)).empty()
    assert judge(rig, driven(simulation, 5.0, 3000, flows)).verdicts == ()


def test_watching_a_faster_controller_through_quiet_sensors(tts20):
    """The commands change between two samples, and no noise hides the water that this misplaces."""
    true = standard_rig(tts20, 2).changed(simulator={"level_noise": 0.01})
    fast = true.from_physics(sample_time=1.0)
    rig = commission(true, [simulate_sequence(fast)[::5]])
    assert judge(rig, simulate(reseeded(fast, 1), 14_400, wandering(true, 14_400, 2))[::5]).verdicts == ()


def test_a_dead_pump_is_seen_in_empty_tanks(rig):
    (simulation := Simulation(rig, [Fault("pump1", 1.0)])).empty()
    assert judge(rig, driven(simulation, 5.0, 200, lambda *_: (50, 0))).verdicts[-1].classes[0] == "pump1"


def test_gaps_raise_no_alarm_and_end_none(rig):
    samples = simulate(rig, 4000, [(500, 40, 28)], [Fault("leak3", 0.05, 2000)])
    values = samples.values.copy()
    values[90:160] = values[200, 3] = values[500:600, 0] = np.nan
    values[250, 2] = np.inf
    skipped = replace(samples, values=values)[np.r_[:300, 340:801]]  # rows that are missing altogether
    judgement = judge(rig, skipped)
    assert np.isnan(judgement.statistic[90:161]).all() and np.isfinite(judgement.statistic[161:200]).all()
    assert all("leak3" in verdict.classes and verdict.time > 2000 for verdict in judgement.verdicts)
    assert judgement.statistic[-1] > judgement.threshold[-1]


@pytest.mark.parametrize("which", ["rig", "fast_rig"])
def test_any_cutting_gives_the_same(which, request):
    profile = request.getfixturevalue(which)
    samples = simulate(
        profile, 1700, [(100, 35, 22)], [Fault("leak1", 0.05, 200, 500), Fault("sensor2", 2, 900)]
    )
    samples.values[70:73] = np.nan
    whole, detector = judge(profile, samples), CommissionedDetector(profile)
    cuts = np.cumsum(np.random.default_rng(0).choice([0, 1, 1, 2, 3, 40], len(samples)))
    edges = [0, *cuts[cuts < len(samples)], len(samples)]
    parts = [detector.process(samples[start:stop]) for start, stop in pairwise(edges)]
    np.testing.assert_allclose(np.concatenate([p.statistic for p in parts]), whole.statistic, rtol=1e-7)
    verdicts = [verdict for part in parts for verdict in part.verdicts]
    assert [(v.time, v.classes) for v in verdicts] == [(v.time, v.classes) for v in whole.verdicts]
    assert "healthy" in [v.kind for v in verdicts] and verdicts[-1].classes == ("sensor2",)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_named_sized_and_cleared(rig, name, large):
    sizes = {"leak": (0.02, 0.5), "plug": (0.07, 1.0), "pump": (0.1, 1.0), "sens": (1.0, -5.0)}
    size = sizes[name[:4]][large]
    samples, judgement = run(rig, 1500, f"{name}={size}@402..1100")
    verdict = verdict_at(judgement, 1000)
    assert name in verdict.classes and len(verdict.classes) <= 2
    assert verdict.estimates[name].size == pytest.approx(size, rel=0.2)
    assert verdict.estimates[name].onset == pytest.approx(402, abs=30)
    assert len(alarm_starts(samples, judgement)) == 1
    assert judgement.verdicts[-1].kind == "healthy" and 1100 <= judgement.verdicts[-1].time < 1250


def test_a_small_plugging_under_the_papers_controller(rig):
    design = build_design(rig)
    samples = under_paper_controller(rig, design.nominal.law, 1600, [Fault("plug13", 0.07, 1000)])
    judgement = judge(rig, samples)
    assert 1000 < alarm_starts(samples, judgement)[0] <= 1090
    assert judgement.verdicts[-1].classes == ("plug13",)
    assert len(alarm_starts(samples, design.detector("kernel").process(samples))) == 0


@pytest.mark.parametrize("fault", ["sensor1=5", "leak1=1"])
def test_a_standing_fault_keeps_its_name(rig, fault):
    """At a steady state these look like a plugging and a weak pump; only their onsets tell."""
    samples, judgement = run(rig, 3 * 3600, f"{fault}@500")
    assert (judgement.statistic > judgement.threshold)[samples.time > 510].all()
    assert {v.classes for v in judgement.verdicts if v.time >= verdict_at(judgement, 600).time} == {
        (fault[:-2],)
    }
    assert len(judgement.verdicts) < 12


def test_a_growing_leak_is_not_taken_for_a_pump(rig):
    _, judgement = run(rig, 5500, "leak1=0.05@500,ramp=3000")
    assert all("leak1" in verdict.classes for verdict in judgement.verdicts)
    assert judgement.verdicts[-1].estimates["leak1"].size == pytest.approx(0.05, rel=0.1)


def test_two_faults_are_unknown_until_one_is_repaired(rig):
    _, judgement = run(rig, 2600, "leak3=0.05@400", "plug20=0.2@900..1800")
    assert verdict_at(judgement, 1700).kind == "unknown"
    assert judgement.verdicts[-1].classes == ("leak3",)


def test_water_from_nowhere_is_unknown(rig):
    samples = simulate(rig, 1200)
    samples.values[100:, 0] -= 5
    assert judge(rig, samples).verdicts[-1].kind == "unknown"


@pytest.mark.parametrize("seed", range(4))
def test_nonsense_is_an_alarm_not_an_error(rig, seed):
    samples, random = simulate(rig, 600), np.random.default_rng(seed)
    samples.values[40:] += random.normal(size=(81, 5)) * 10.0 ** random.integers(0, 3 * seed + 1, (81, 5))
    assert len(alarm_starts(samples, judge(rig, samples))) > 0


def test_another_sample_time_is_refused(rig):
    with pytest.raises(InputError, match="commissioned at a sample time of 5 s, not 1 s"):
        CommissionedDetector(rig.from_physics(sample_time=1.0))

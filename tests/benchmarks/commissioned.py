"""False alarms, delays and diagnoses of the commissioned detector: python -m tests.benchmarks.commissioned"""

import argparse
import os
import time
from collections import Counter
from pathlib import Path

import numpy as np

from engine.design.build import build_design
from engine.design.commissioning import commission, commission_simulator
from engine.detectors.commissioned import CommissionedDetector
from engine.plant.faults import FAULTS, Fault
from engine.plant.simulation import simulate
from engine.profile.commissioned import HOURS_BETWEEN_FALSE_ALARMS
from engine.profile.detection import PAPER_DETECTORS
from engine.profile.storage import load_profile
from tests.benchmarks.commissioned_ideal import ideal_delay
from tests.benchmarks.tools import titled_table
from tests.commissioned_rigs import (
    alarm_starts,
    commissioned_rig,
    dts200_run,
    judge,
    probed,
    reseeded,
    under_paper_controller,
    verdict_at,
    wandering,
)

ONSET = 1500.0  # s; the longest window has filled, and the paper's detectors have warmed up
WAIT = 1800.0  # s, after which a fault counts as missed
TIMED = (("leak1", 0.05), ("leak1", 0.01), ("plug13", 0.07), ("plug13", 0.02))
DIAGNOSED = {name: {"leak": 0.02, "plug": 0.07, "pump": 0.1, "sens": 1.0}[name[:4]] for name in FAULTS}
LACKS = {
    "pump lag 2 s": {"pump_lag": 2.0},
    "flow exponent 0.48": {"flow_exponent": 0.48},
    "noise colour 0.8": {"noise_correlation": 0.8},
    "all three": {"pump_lag": 2.0, "flow_exponent": 0.48, "noise_correlation": 0.8},
    "drift 0.5 % a day": {"drift": 0.005},
    "drift 2 % a day": {"drift": 0.02},
}


def share(flags):
    return f"{100 * np.mean(flags):.1f} %" if len(flags) else "–"


def median(delays):
    return f"{value:.0f} s" if np.isfinite(value := np.median(delays)) else "missed"


def delay(samples, judgement):
    """An alarm that stands already at the onset is no detection."""
    starts = alarm_starts(samples, judgement)
    return min(starts[starts >= ONSET], default=np.inf) - ONSET


def healthy_rows(rigs, hours, settings):
    """For each chosen time between false alarms: the hours run, the alarms and the share monitored."""
    runs = [simulate(rig, 3600 * hours, wandering(rig, 3600 * hours, draw)) for draw, rig in enumerate(rigs)]
    for setting in settings:
        alarms, judged = 0, []
        for rig, samples in zip(rigs, runs, strict=True):
            judgement = judge(rig.changed(commissioned={"hours_between_false_alarms": setting}), samples)
            alarms += len(alarm_starts(samples, judgement))
            judged.append(np.isfinite(judgement.statistic).mean())
        yield f"{setting:g} h", f"{hours * len(rigs):g}", alarms, f"{100 * np.mean(judged):.3f} %"


def trials(rigs, name, size):
    for rig in rigs:
        yield reseeded(rig, 10 + list(FAULTS).index(name) + round(1000 * abs(size))), Fault(name, size, ONSET)


def level_control_delay(rigs, name, size):
    delays = []
    for rig, fault in trials(rigs, name, size):
        samples = simulate(rig, ONSET + WAIT, faults=[fault])
        delays.append(delay(samples, judge(rig, samples)))
    return median(delays)


def delay_rows(profile, rigs):
    design = build_design(profile)
    for name, size in TIMED:
        delays = []
        for rig, fault in trials(rigs, name, size):
            samples = under_paper_controller(rig, design.nominal.law, ONSET + WAIT, [fault])
            detectors = [CommissionedDetector(rig), *map(design.detector, PAPER_DETECTORS)]
            delays.append(
                [ideal_delay(rig, samples, fault), *(delay(samples, d.process(samples)) for d in detectors)]
            )
        ideal, ours, *others = map(median, np.transpose(delays))
        yield f"`{name}={size:g}`", ideal, ours, level_control_delay(rigs, name, size), *others


def diagnoses(rigs, name):
    """For each trial: whether it passes 600 s after the onset, and what else is scored."""
    for draw, (rig, fault) in enumerate(trials(rigs, name, DIAGNOSED[name])):
        if name.startswith("sensor") and draw % 2:
            fault = Fault(name, -fault.size, ONSET)
        samples = simulate(rig, ONSET + 600, faults=[fault])
        judgement = judge(rig, samples)
        verdict = verdict_at(judgement, ONSET + 600)
        estimate = verdict.estimates.get(name) if verdict else None
        classes = verdict.classes if verdict else ()
        close = estimate is not None and abs(estimate.size / fault.size - 1) <= 0.25
        after = probed(rig, fault, samples, judgement)
        yield {
            "passes": name in classes and (len(classes) == 2 or (len(classes) == 1 and close)),
            "alone": classes == (name,),
            "covered": estimate is not None and estimate.low <= fault.size <= estimate.high,
            "onset": abs(estimate.onset - ONSET) if estimate else np.inf,
            "probed": after is not None,
            "finally": (after.classes if after else classes) == (name,),
            "others": set(classes) - {name},
        }


def diagnosis_row(label, results):
    def scores(key):
        return [result[key] for result in results]

    after = [result["finally"] for result in results if result["probed"]]
    others = Counter(name for result in results for name in result["others"])
    return (
        label,
        *(share(scores(key)) for key in ("passes", "alone", "covered")),
        median(scores("onset")),
        f"{sum(after)} of {len(after)}" if after else "–",
        ", ".join(f"`{name}` {count}" for name, count in others.most_common(2)) if label != "all" else "",
    )


def diagnosis_rows(rigs):
    everything = []
    for name, size in DIAGNOSED.items():
        everything += (results := list(diagnoses(rigs, name)))
        yield diagnosis_row(f"`{name}={size:g}`", results)
    yield diagnosis_row("all", everything)


def lack_rows(profile, draws):
    for label, settings in LACKS.items():
        rigs = [commissioned_rig(profile, draw, **settings) for draw in range(draws)]
        results = [result for name in FAULTS for result in diagnoses(rigs[: max(1, draws // 4)], name)]
        yield (
            label,
            *next(healthy_rows(rigs, 12, [HOURS_BETWEEN_FALSE_ALARMS]))[1:3],
            *(level_control_delay(rigs, *fault) for fault in TIMED),
            *(share([result[key] for result in results]) for key in ("passes", "finally")),
        )


def measured_rows(profile, folder):
    profile = profile.from_physics(sample_time=0.5)
    runs = {number: dts200_run(folder, number, profile) for number in (5940, 5948, 5946)}
    for used in ((5940, 5948), (5940,), (5948,)):
        rig = commission(profile, [runs[number] for number in used])
        cells = []
        for samples in runs.values():
            judgement = judge(rig, samples)
            starts = alarm_starts(samples, judgement)
            ratio = judgement.statistic / judgement.threshold
            quiet = f"quiet ({np.nanmax(ratio):.2f})"
            cells.append(f"alarm at {starts[0]:g} s" if len(starts) else quiet)
        yield " and ".join(map(str, used)), *cells


def speed_rows(profile):
    started = time.process_time()
    rig = commission_simulator(profile)
    yield "commissioning the simulator", f"{time.process_time() - started:.2f} s", "", ""
    for label, faults in (("healthy", []), ("in alarm", [Fault("leak1", 0.02, 600)])):
        samples, detector, costs = simulate(rig, 4 * 3600, faults=faults), CommissionedDetector(rig), []
        for row in range(len(samples)):
            block, started = samples[row : row + 1], time.process_time()
            detector.process(block)
            costs.append(time.process_time() - started)
        started = time.process_time()
        judge(rig, samples)
        whole = (time.process_time() - started) / len(samples)
        yield label, f"{1e3 * np.mean(costs):.2f} ms", f"{1e3 * max(costs):.1f} ms", f"{1e6 * whole:.0f} µs"


def main():
    parts = ("alarms", "delays", "diagnosis", "lacks", "measured", "speed")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20, help="rigs drawn (default: 20)")
    parser.add_argument("--hours", type=float, default=50, help="healthy hours of each (default: 50)")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    profile, only = load_profile("tts20"), arguments.only
    rigs = [commissioned_rig(profile, draw) for draw in range(arguments.draws * bool({*only} & {*parts[:3]}))]
    timed = [f"`{name}={size:g}`" for name, size in TIMED]
    if "alarms" in only:
        header = ("set to one in", "healthy hours", "false alarms", "monitored")
        titled_table(
            "False alarms", header, healthy_rows(rigs, arguments.hours, [HOURS_BETWEEN_FALSE_ALARMS, 200, 20])
        )
    if "delays" in only:
        header = ("fault", "ideal", "commissioned", "under the level controller", *PAPER_DETECTORS)
        titled_table("Median delays", header, delay_rows(profile, rigs))
    if "diagnosis" in only:
        header = (
            "fault",
            "passes",
            "alone",
            "size in interval",
            "onset error",
            "alone after a probe",
            "beside it",
        )
        titled_table("Diagnosis", header, diagnosis_rows(rigs))
    if "lacks" in only:
        header = (
            "rig",
            "healthy hours",
            "false alarms",
            *timed,
            "diagnosis passes",
            "alone, probed if need be",
        )
        titled_table("Other rigs", header, lack_rows(profile, arguments.draws))
    folder = Path(os.environ.get("TANKWATCH_DATA", Path(__file__).parents[3] / "shared" / "data"))
    if "measured" in only and (folder / "dts200").is_dir():
        header = ("commissioned on", "5940, healthy", "5948, healthy", "5946, valves close from 80 s")
        titled_table("Measured on a DTS200", header, measured_rows(profile, folder))
    elif "measured" in only:
        print("\nThe measured runs are skipped: set TANKWATCH_DATA to the folder that holds dts200.")
    if "speed" in only:
        titled_table(
            "Speed", ("", "mean live step", "longest", "per sample in one block"), speed_rows(profile)
        )


if __name__ == "__main__":
    main()

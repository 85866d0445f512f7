"""The paper's eight detectors and the class bank on draws of the standard simulated rig."""

import argparse
from collections import Counter

import numpy as np

from engine.design.build import build_design
from engine.plant.simulation import standard_rig
from engine.profile.storage import load_profile
from tests.benchmarks.tools import print_table
from tests.runs import run

LADDERS = {
    "leak1": (0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1.0),
    "plug13": (0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99),
}
CLASSES = (
    "leak1=0.05",
    "leak1=0.1",
    "leak2=0.1",
    "leak3=0.1",
    "plug13=0.5",
    "plug32=0.5",
    "plug20=0.25",
    "pump1=0.5",
    "pump2=0.5",
)
ONSET, END = 700, 2500


def faulty(design, rig, fault):
    return run(design, END, [f"{fault}@{ONSET}"], rig_profile=rig).result


def detection_rows(design, rigs, healthy):
    smallest = {}
    for fault, sizes in LADDERS.items():
        seen = [[faulty(design, rig, f"{fault}={size}")["detectors"] for size in sizes] for rig in rigs]
        for name in design.profile.detector_names:
            standing = [
                [any(alarm["end"] is None for alarm in scores[name]["alarms"]) for scores in rig]
                for rig in seen
            ]
            shares = np.mean(standing, axis=0)
            found = (
                next(
                    (f"{size:g}" for size, share in zip(sizes, shares, strict=True) if share >= least), "none"
                )
                for least in (0.5, 1)
            )
            smallest[name, fault] = " / ".join(found)
    for name in design.profile.detector_names:
        scores = [result["detectors"][name] for result in healthy]
        alarmed, peak = (
            sum(bool(score["alarms"]) for score in scores),
            max(score["peak_ratio"] for score in scores),
        )
        yield f"`{name}`", alarmed, f"{peak:.2f}", *(smallest[name, fault] for fault in LADDERS)


def last_verdict(result):
    verdict = (result["diagnosis"]["bank"] or [{"verdict": "healthy", "classes": []}])[-1]
    return (
        verdict["classes"]
        if verdict["verdict"] == "fault"
        else [{"unknown": "none of these"}.get(verdict["verdict"], verdict["verdict"])]
    )


def confusion_rows(design, rigs, healthy, labels):
    for fault in ("healthy", *CLASSES):
        results = healthy if fault == "healthy" else [faulty(design, rig, fault) for rig in rigs]
        nominal = last_verdict(faulty(design, None, "leak1=0" if fault == "healthy" else fault))
        counts = Counter(label for result in results for label in last_verdict(result))
        yield f"`{fault}`", ", ".join(sorted(nominal)), *(counts[label] or "" for label in labels)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=100)
    profile = load_profile()
    design, rigs = (
        build_design(profile),
        [standard_rig(profile, seed) for seed in range(parser.parse_args().rigs)],
    )
    healthy = [run(design, 7200, rig_profile=rig).result for rig in rigs]
    sizes = [f"Smallest `{fault}`, half / all rigs" for fault in LADDERS]
    print_table(
        ["Detector", "Rigs with a false alarm", "Healthy peak ÷ threshold", *sizes],
        detection_rows(design, rigs, healthy),
    )
    labels = [*dict.fromkeys(fault.split("=")[0] for fault in CLASSES), "none of these", "warning", "healthy"]
    print_table(["True fault", "Nominal rig", *labels], confusion_rows(design, rigs, healthy, labels))


if __name__ == "__main__":
    main()

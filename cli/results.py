"""Printing the outcome of `run` and `analyse`."""

from typing import Any

from cli.common import print_json, tell


def print_result(result: dict[str, Any], as_json: bool) -> None:
    if not result["detectors"].get(result["lead"], {}).get("monitored"):
        tell("The lead detector judged no sample: the data are too short, or outside what it holds for.")
    if as_json:
        print_json(result)
        return
    print(f"{result['samples']} samples; the lead detector is {result['lead']}.\n")
    print(f"{'detector':<14}{'monitored':>10}{'peak/threshold':>16}  alarms")
    for name, score in result["detectors"].items():
        peak = "-" if score["peak_ratio"] is None else f"{score['peak_ratio']:.2f}"
        spans = [
            f"from {alarm['start']:g} s" + ("" if alarm["end"] is None else f" to {alarm['end']:g} s")
            for alarm in score["alarms"]
        ]
        listed = "; ".join(spans[:3]) + (f"; and {len(spans) - 3} more" if len(spans) > 3 else "")
        listed = listed or ("none" if score["monitored"] else "not judged")
        print(f"{name:<14}{score['monitored']:>10.0%}{peak:>16}  {listed}")
    for source, verdicts in result["diagnosis"].items():
        if verdicts:
            last = verdicts[-1]
            size = "" if last["size"] is None else f" of size {last['size']:.3g}"
            what = f"{last['verdict']} {' or '.join(last['classes'])}".rstrip() + size
            print(f"\nLast verdict ({source}), at {last['time']:g} s: {what}")

"""tankwatch commission: fit the commissioned detector to healthy logs or sessions."""

import argparse
from pathlib import Path

from cli.common import add_force, add_json, add_profile, positive, print_json, progress_bar
from cli.log_options import add_log_options, log_options
from engine.errors import InputError
from engine.files import check_target
from engine.profile.commissioned import HOURS_BETWEEN_FALSE_ALARMS
from engine.profile.storage import load_profile, save_profile
from engine.progress import part


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="LOG|SESSION", help="runs of the healthy rig")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="PROFILE.toml", help="the profile to write"
    )
    parser.add_argument(
        "--hours-between-false-alarms",
        type=positive,
        default=HOURS_BETWEEN_FALSE_ALARMS,
        metavar="H",
        help="sets the threshold (default: %(default)g)",
    )
    parser.add_argument("--assume-healthy", action="store_true", help="fit data that seem to hold a fault")
    add_profile(parser)
    add_force(parser)
    add_json(parser)
    add_log_options(parser)
    parser.epilog = "--sample-time is also the new profile's sample time; the data are resampled to it."


def execute(arguments: argparse.Namespace) -> int:
    from engine.design.commissioning import SuspectedFault, commission, fit_report, smallest_faults
    from engine.records.sources import read_samples

    out, inputs = arguments.out, arguments.inputs
    check_target(out, arguments.force)
    if any(path.exists() and out.exists() and path.samefile(out) for path in inputs):
        raise InputError(f"{out}: this is one of the inputs; choose another name for the profile")
    profile = load_profile(arguments.profile)
    if arguments.sample_time not in (None, profile.sample_time):
        profile = profile.from_physics(sample_time=arguments.sample_time)
    options = log_options(arguments)
    with progress_bar() as progress:
        share = 0.3 / len(inputs)
        runs = [
            read_samples(
                path,
                units=profile.units,
                sample_time=profile.sample_time,
                options=options,
                progress=part(progress, index * share, (index + 1) * share),
            )
            for index, path in enumerate(inputs)
        ]
        try:
            profile = commission(
                profile,
                runs,
                arguments.hours_between_false_alarms,
                part(progress, 0.3, 1.0),
                names=[str(path) for path in inputs],
                assume_healthy=arguments.assume_healthy,
            )
        except SuspectedFault as error:
            raise InputError(f"{error}. If the rig was healthy, add --assume-healthy") from None
    profile = profile.changed(name=out.stem)
    save_profile(profile, out, arguments.force)

    report = fit_report(profile)
    if arguments.json:
        assert profile.commissioned is not None
        print_json(
            {
                "profile": str(out),
                "lead": profile.detection.lead,
                **profile.commissioned.model_dump(exclude={"uncertainty"}),
                "smallest": smallest_faults(profile),
                "report": dict(report),
            }
        )
    else:
        width = max(len(label) for label, _ in report)
        print(*(f"{label:<{width}}  {text}" for label, text in report), f"Saved as {out}", sep="\n")
    return 0

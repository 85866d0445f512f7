"""tankwatch export"""

import argparse
import math
from pathlib import Path

from cli.common import add_force, progress_bar, tell
from engine.records.export import FORMATS, export


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, metavar="SESSION")
    parser.add_argument("out", type=Path, metavar="OUT", help=f"ending in {', '.join(FORMATS)}")
    parser.add_argument("--from", dest="start", type=float, default=-math.inf, metavar="S", help="first time")
    parser.add_argument("--to", dest="end", type=float, default=math.inf, metavar="S", help="last time")
    parser.add_argument("--decimal-comma", action="store_true", help="CSV with semicolons and decimal commas")
    parser.add_argument("--detector", metavar="NAME", help="the one that a plot shows, or '*' for all")
    add_force(parser)


def execute(arguments: argparse.Namespace) -> int:
    options = {key: getattr(arguments, key) for key in ("start", "end", "decimal_comma", "detector", "force")}
    with progress_bar() as progress:
        export(arguments.session, arguments.out, progress=progress, **options)
    tell(f"Wrote {arguments.out}")
    return 0

"""The options of every command that reads a log."""

import argparse

from cli.common import positive
from engine.errors import InputError
from engine.records.logs.options import CHANNELS_IN, DATE_ORDERS, DECIMAL_MARKS, SEPARATORS, ReadOptions


def add_log_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading logs", "What is not given is found from the file.")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        type=_column,
        metavar="CHANNEL=HEADER[:UNIT]",
        help="the column of a channel or of time, such as h1=level_left:mm; may be repeated",
    )
    group.add_argument("--sample-time", type=positive, metavar="S", help="seconds between samples")
    group.add_argument(
        "--ignore-time", action="store_true", help="count time with --sample-time, not from a column"
    )
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1252 or shift_jis")
    group.add_argument(
        "--separator", type=_separator, metavar="|".join(SEPARATORS), help="or the character itself"
    )
    group.add_argument("--decimal", type=_decimal, metavar="|".join(DECIMAL_MARKS), help="the decimal mark")
    group.add_argument("--date-order", choices=DATE_ORDERS, help="the order of day, month and year")
    group.add_argument("--table", metavar="NAME", help="the sheet or MATLAB variable to read")
    group.add_argument(
        "--header-row", type=_line, metavar="N", help="the line with the column names; 0 for none"
    )
    group.add_argument("--channels-in", choices=CHANNELS_IN, help="rows, for a transposed table")


def log_options(arguments: argparse.Namespace) -> ReadOptions:
    columns: dict[str, tuple[str, str | None]] = {}
    for channel, choice in arguments.column:
        if columns.setdefault(channel, choice) != choice:
            raise InputError(f"--column names {channel} twice; keep one")
    return ReadOptions(
        columns=columns,
        sample_time=arguments.sample_time,
        ignore_time=arguments.ignore_time,
        encoding=arguments.encoding,
        separator=arguments.separator,
        decimal=arguments.decimal,
        date_order=arguments.date_order,
        table=arguments.table,
        header_row=arguments.header_row,
        channels_in=arguments.channels_in,
    )


def _column(text: str) -> tuple[str, tuple[str, str | None]]:
    channel, _, choice = text.partition("=")
    # The reader joins the two again if the log has a header with this colon in it.
    header, colon, unit = choice.rpartition(":")
    if not colon:
        header, unit = choice, ""
    if not channel.strip() or not header:
        raise argparse.ArgumentTypeError(f"{text!r} is not CHANNEL=HEADER[:UNIT], such as h1=level_left:mm")
    return channel.strip(), (header, unit or None)


def _separator(text: str) -> str:
    mark = (SEPARATORS | {"\\t": "\t"}).get(text, text)
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n.+-':
        raise argparse.ArgumentTypeError(f"{text!r} is not a separator; give one of {', '.join(SEPARATORS)}")
    return mark


def _decimal(text: str) -> str:
    if (mark := DECIMAL_MARKS.get(text, text)) not in DECIMAL_MARKS.values():
        raise argparse.ArgumentTypeError(f"{text!r} is not a decimal mark; give point or comma")
    return mark


def _line(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a line number")
    return int(text)

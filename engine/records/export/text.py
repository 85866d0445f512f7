"""CSV: the samples, with the events and the profile in files beside them."""

import csv
from contextlib import ExitStack
from pathlib import Path

from engine.files import atomic_path
from engine.records.export.excerpt import EVENT_HEADERS, Excerpt


def write(excerpt: Excerpt, path: Path, force: bool) -> None:
    separator, mark = (";", ",") if excerpt.decimal_comma else (",", ".")
    profiles = {
        f".profile{f'-{number}' if number > 1 else ''}.toml": design.profile_text
        for number, design in enumerate(excerpt.designs, start=1)
    }
    with ExitStack() as stack:
        samples = stack.enter_context(atomic_path(path, force))
        beside = {
            suffix: stack.enter_context(atomic_path(path.with_suffix(suffix), force))
            for suffix in (".events.csv", *profiles)
        }
        for suffix, text in profiles.items():
            beside[suffix].write_text(text, encoding="utf-8")
        with beside[".events.csv"].open("w", encoding="utf-8-sig", newline="") as file:
            table = csv.writer(file, delimiter=separator)
            table.writerow(EVENT_HEADERS)
            table.writerows(
                (_number(e.time).replace(".", mark), e.kind, _inert(e.text)) for e in excerpt.events
            )
        headers = [_inert(header) for header in excerpt.session.layout.headers]
        # Excel needs the byte-order mark to read UTF-8; other programs are happier without one.
        with samples.open(
            "w", encoding="utf-8" if "".join(headers).isascii() else "utf-8-sig", newline=""
        ) as file:
            csv.writer(file, delimiter=separator).writerow(headers)
            for rows in excerpt.rows():
                for row in rows.data:
                    file.write(separator.join(map(_number, row.tolist())).replace(".", mark) + "\r\n")


def _number(value: float) -> str:
    """The shortest text that reads back exactly; nothing for a gap."""
    return repr(value).removesuffix(".0") if value == value else ""


def _inert(text: str) -> str:
    """A spreadsheet would take these beginnings for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

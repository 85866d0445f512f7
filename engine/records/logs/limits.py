"""The largest log that is read."""

from engine.errors import InputError

MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000
MAX_VALUES = 600_000_000  # 8 bytes each in memory
MAX_BYTES = 20_000_000_000  # on disk, or unpacked
MAX_LINE = 20_000_000  # characters; a transposed table has long lines
MAX_LOOSE_CELLS = 20_000_000  # of a transposed text or sheet, which is held as Python objects
MAX_SHEET_CELLS = 100_000_000  # empty ones too: a sheet is held as one rectangle
MAX_UNPACKING = 100  # workbooks of logs unpack to 5 to 30 times their size


def check_size(rows: int, columns: int) -> None:
    for count, limit, what in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, MAX_VALUES, "values"),
    ):
        if count > limit:
            raise InputError(f"the log has more than {limit:,} {what}, which is the limit; split it")


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"the log holds {size / 1e9:.0f} GB, and the limit is {MAX_BYTES / 1e9:.0f} GB; split it"
        )

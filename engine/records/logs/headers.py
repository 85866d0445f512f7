"""What a column's header says: its name, its unit, and whether it means time."""

import re
import unicodedata

from engine.records.logs.units import RUN_TOGETHER, is_time_unit, is_unit

_TIME_WORDS = (
    "time|times|timestamp|datetime|date|elapsed|runtime|clock|zeit|zeitstempel|uhrzeit|datum|temps|tiempo|tempo"
    "|tijd|tid|czas|cas|čas|время|时间|時間|時刻|시간"
)
_TIME_NAME = re.compile(
    rf"(elapsed|relative|rel|sim|simulation|unix|epoch|date)?({_TIME_WORDS})(utc|elapsed)?"
    "|tout|xvalue|secs?|seconds?|millis|micros"
)
_BRACKETED = re.compile(r"(.*?\S)[\s_]*(?:\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\})")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_AFTER_A_MARK = re.compile(r"(.+?)(?:\s*/\s*|\s+in\s+|,\s*)(\S+)")
# Single letters are labels as often as units (h3_M, q1_L), so only these count, in this case.
_SUFFIXES = {
    "m": "m",
    "V": "V",
    "K": "K",
    "%": "%",
    "pct": "%",
    "degc": "degC",
    "°c": "°C",
    "mv": "mV",
    "ma": "mA",
}
_SUFFIXES |= {unit.lower(): unit for unit in ("mm", "cm", "bar", "mbar", "kPa", "Pa", "psi", "rpm")}
_SUFFIXES |= RUN_TOGETHER


def name_key(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+", spaced.casefold())


def split_header(header: str) -> tuple[str, str | None]:
    """The name and unit of `h1 [cm]`, `h1 (cm)`, `h1 / cm` or `h1 in cm`."""
    header = unicodedata.normalize("NFC", header)
    if match := _BRACKETED.fullmatch(header.translate(_WIDE_BRACKETS)):
        unit = (match[2] or match[3] or match[4] or "").strip()
        if not re.fullmatch(r"[\d,: ]+", unit):  # x(1) is an index
            return match[1], unit or None
    elif (match := _AFTER_A_MARK.fullmatch(header)) and is_unit(match[2]):
        name, unit = match[1], match[2]
        # The slash of `q1 l/s` belongs to the unit, and that of `dh/s` may.
        if not is_time_unit(unit) or is_time_name(name) or name == "t":
            return name, unit
    return header, None


def split_suffix(name: str) -> tuple[str, str | None]:
    """The stem and unit of a name that ends in its unit, such as `h1_mm`, `q1_L_ls` or `q1_l_min`."""
    parts = re.split(r"([\s_]+)", name)
    for count in (5, 3, 1):
        stem, tail = "".join(parts[: -count - 1]), "".join(parts[-count:])
        if not stem:
            continue
        joined = re.sub(r"[\s_]+(per[\s_]+)?", "", tail)
        if unit := _SUFFIXES.get(joined if len(joined) == 1 else joined.lower()):
            if count == 1 or "/" in unit:
                return stem, unit
        elif count == 1 and "/" in tail and is_unit(tail):
            return stem, tail
        elif count == 1 and is_time_unit(tail) and (mentions_time(stem) or stem in ("t", "T")):
            return stem, tail.lower()
    return name, None


def is_time_name(name: str) -> bool:
    """Whether the name means time and nothing else. `t` does; `T` may be a temperature."""
    return name == "t" or _TIME_NAME.fullmatch(name_key(name)) is not None


def mentions_time(name: str) -> bool:
    return is_time_name(name) or any(re.fullmatch(_TIME_WORDS, word) for word in words(name))

"""The spellings of a date, matched against shapes, in which every digit is 0."""

import re
from dataclasses import dataclass
from functools import lru_cache

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_LONGEST_DATE = 64

_YEAR = "(?P<year>0000)"
_ANY_YEAR = "'?(?P<year>0000|00)"
_MONTH = "(?P<month>00?)"
_DAY = "(?P<day>00?)(?:st|nd|rd|th)?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_GAP = r"(?:[-/.,]?\s*|\sde\s)"
_SEPARATOR = r"(?:[-/]|\.\s?)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_ZONE = r"(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>00)(?::?(?P<zone_minute>00))?)?"
TIME = (
    r"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?"
    rf"(?:\s?(?P<half>[ap])\.?m\.?)?\s?{_ZONE}"
)
_COMPACT_TIME = rf"[t ]?(?P<hour>00)(?:(?P<minute>00)(?P<second>00)?)?{_ZONE}"
_DAYS = (
    f"{_YEAR}{_SEPARATOR}{_MONTH}{_SEPARATOR}{_DAY}",
    f"{_YEAR}(?P<month>00)(?P<day>00)",
    rf"{_YEAR}[年년]\s?{_MONTH}[月월]\s?{_DAY}[日일]",
    f"(?P<left>00?){_SEPARATOR}(?P<middle>00?){_SEPARATOR}(?P<right>0000|00)",
    f"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/,\s]\s*{_ANY_YEAR}",
    f"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
)
_FORMS = (
    *(("day", rf"{_WEEKDAY}{day}(?:(?:t|,?\s+){TIME})?") for day in _DAYS),
    ("day", f"{_YEAR}(?P<month>00)(?P<day>00){_COMPACT_TIME}"),
    ("week", f"{_YEAR}[- ]?w(?P<week>00)"),
    ("month", f"{_YEAR}(?:[-/:年]|[- :]?m){_MONTH}月?"),
    ("month", rf"{_YEAR}\.?(?P<month>00)"),
    ("month", f"{_MONTH}[-/.]{_YEAR}"),
    ("month", f"{_NAME}{_GAP}{_ANY_YEAR}"),
    ("month", f"{_YEAR}{_GAP}{_NAME}"),
    ("quarter", f"{_YEAR}[-/ :]?q(?P<quarter>0)"),
    ("quarter", f"q(?P<quarter>0)[-/ ]?{_ANY_YEAR}"),
    ("year", _YEAR),
)
_PATTERNS = tuple((period, re.compile(form, re.IGNORECASE)) for period, form in _FORMS)


@dataclass(frozen=True, slots=True)
class DateSpelling:
    """Where the digits of each field are in dates of one shape, and what its words say."""

    period: str
    spans: dict[str, tuple[int, int]]
    month: int | None
    half_of_day: str
    zone_sign: int | None

    @property
    def has_short_year(self) -> bool:
        start, end = self.spans.get("year") or self.spans["right"]
        return end - start == 2

    @property
    def family(self) -> tuple[object, ...]:
        """What all the dates of one column must share."""
        return self.period, "left" in self.spans, self.has_short_year, self.zone_sign is None


def month_number(name: str) -> int | None:
    """The month that `name` spells or abbreviates, if only one does."""
    name = name.lower()
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(full.startswith(name) for full in names.split())
    ]
    return months[0] if len(months) == 1 else None


@lru_cache(maxsize=4096)
def date_spelling_of(shape: str) -> DateSpelling | None:
    start, end = len(shape) - len(shape.lstrip()), len(shape.rstrip())
    if end - start > _LONGEST_DATE:
        return None
    for period, pattern in _PATTERNS:
        if not (match := pattern.fullmatch(shape, start, end)):
            continue
        parts = {name: text for name, text in match.groupdict().items() if text}
        month = month_number(parts["name"]) if "name" in parts else None
        if "name" in parts and month is None:
            continue
        zoned = "utc" in parts or "sign" in parts
        return DateSpelling(
            period=period,
            spans={name: match.span(name) for name, text in parts.items() if text[0] == "0"},
            month=month,
            half_of_day=parts.get("half", "").lower(),
            zone_sign=(-1 if parts.get("sign") == "-" else 1) if zoned else None,
        )
    return None

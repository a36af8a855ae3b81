"""Times and numbers that are stored as text. Nothing is read that could mean two things."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import pandas as pd

from .zones import with_offsets

_NUMBER = re.compile(r"[-+−(<>$€£¥\s]*[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)%$€£¥\s]*")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})")
_MONTH = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_SPELT = re.compile(rf"(?=.*\b\d{{4}}\b).*{_MONTH}[^:]*|\d{{4}}(-\d\d|-?Q[1-4])", re.IGNORECASE)
_SPELT_DAY = rf"(\w+,? )?(\d\d?[-. ]+{_MONTH}\w*|{_MONTH}\w*[. ]+\d\d?)[-., ]+\d{{4}}"
_CLOCK = r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)? ?(?:([AP])\.?M\.?)?"
_OFFSET = r"Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?"
_PARTS = re.compile(rf"(.*?)(?:(?:^|,? |T)({_CLOCK}) ?(?P<offset>{_OFFSET})?)?", re.IGNORECASE)
_SHORT_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d")
_MEND = "Convert it with pandas.to_datetime(column, format=...)."


def looks_like_a_date(text: str) -> bool:
    """Tell whether the text is a whole date with its year, and perhaps a time of day."""
    day = _split(text)[0]
    is_spelt = re.fullmatch(_SPELT_DAY, day, re.IGNORECASE)
    return bool(is_spelt or _YEAR_FIRST.fullmatch(day) or _YEAR_LAST.fullmatch(day))


def refuse_numbers(distinct: Sequence[object], source: str, otherwise: str) -> None:
    """Refuse text that mostly holds numbers: 1,234 and 1.234 each have two readings."""
    texts = [str(value) for value in distinct[:1000]]
    is_number = [bool(_NUMBER.fullmatch(text)) and not _is_dotted_date(text) for text in texts]
    if any(is_number) and 2 * sum(is_number) >= len(texts):
        odd = [text for text, fits in zip(texts, is_number, strict=True) if not fits]
        odd = odd or [text for text in texts if not re.fullmatch(r"-?\d+\.?\d*", text)]
        raise ValueError(
            f"{source} holds numbers stored as text, such as {(odd or texts)[0]!r}. Convert it "
            "with pandas.to_numeric, or give read_csv its decimal, thousands or na_values. "
            + otherwise
        )


def read_text_times(texts: pd.Index, source: str) -> pd.Index:
    """Return the datetimes or timedeltas that these distinct texts spell."""
    refuse_numbers(texts, source, "If they are dates, use pandas.to_datetime(column, format=...).")
    # pandas is quickest where it is safe: in ISO form, without offsets.
    with suppress(ValueError, Warning), warnings.catch_warnings():
        warnings.simplefilter("error")
        has_words = texts.isin(["now", "today"]).any()
        if _YEAR_FIRST.match(texts[0]) and not _split(texts[0])[2] and not has_words:
            times = pd.to_datetime(texts, format="ISO8601")
            if isinstance(times, pd.DatetimeIndex) and times.tz is None and not times.hasnans:
                return times
        if texts.str.fullmatch(r"-?\d+ days?\b.*").all():
            return pd.to_timedelta(texts)
    dates, clocks, offsets = (pd.Index(part) for part in zip(*map(_split, texts), strict=True))
    since_midnight = pd.to_timedelta(clocks.map({c: _clock(c, source) for c in clocks.unique()}))
    if (dates == "").all() and (offsets == "").all():
        return since_midnight
    times = pd.to_datetime(dates.map(_dates(dates.unique(), source))) + since_midnight
    if (offsets == "").all():
        return times
    if (offsets == "").any():
        raise ValueError(
            f"{source} mixes times with a zone, such as {texts[offsets != ''][0]!r}, and without, "
            f"such as {texts[offsets == ''][0]!r}. Give all of them a zone, or none."
        )
    from_utc = pd.to_timedelta(offsets.map({text: _offset(text) for text in offsets.unique()}))
    return with_offsets(times, from_utc, source)


def _is_dotted_date(text: str) -> bool:
    return any(pattern.match(text.strip()) for pattern in (_YEAR_FIRST, _YEAR_LAST, _SHORT_DATE))


def _split(text: str) -> tuple[str, str, str]:
    """The date, the time of day and the offset from UTC, each perhaps empty."""
    parts = _PARTS.fullmatch(" ".join(text.split()))
    assert parts is not None
    return parts[1], parts[2] or "", parts["offset"] or ""


def _clock(text: str, source: str) -> pd.Timedelta:
    parts = re.match(_CLOCK, text or "0:00", re.IGNORECASE)
    assert parts is not None
    hours, minutes, seconds, fraction, half = parts.groups("")
    if half and not 1 <= int(hours) <= 12:
        raise ValueError(f"{source} holds {text!r}, which is no time of day. {_MEND}")
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    return pd.Timedelta(f"{hour:02}:{minutes}:{seconds or '00'}.{fraction or 0}")


def _offset(text: str) -> pd.Timedelta:
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    return pd.Timedelta(hours=int(digits[:2]), minutes=int(digits[2:])) * (-1 if "-" in text else 1)


def _dates(texts: Sequence[str], source: str) -> dict[str, pd.Timestamp]:
    day_first, dates = _is_day_first(texts, source), {}
    for text in texts:
        with suppress(ValueError):
            if match := _YEAR_FIRST.fullmatch(text):
                dates[text] = pd.Timestamp(date(*map(int, match.groups())))
            elif match := _YEAR_LAST.fullmatch(text):
                day, month = map(int, match.group(1, 2) if day_first else match.group(2, 1))
                dates[text] = pd.Timestamp(date(int(match[3]), month, day))
            elif _SPELT.fullmatch(text):
                dates[text] = pd.Timestamp(text)
        if text not in dates:
            cause = "is no date in a known form"
            if _SHORT_DATE.fullmatch(text):
                cause = "may have the day, the month or the year first"
            raise ValueError(f"{source} holds {text!r}, which {cause}. {_MEND}")
    return dates


def _is_day_first(texts: Sequence[str], source: str) -> bool:
    """Tell from the dates above the 12th, which can be read in only one way."""
    dates = [match for match in map(_YEAR_LAST.fullmatch, texts) if match]
    days, months = ([match[0] for match in dates if int(match[side]) > 12] for side in (1, 2))
    if days and months:
        raise ValueError(
            f"{source} mixes dates with the day first, such as {days[0]!r}, and with the month "
            f"first, such as {months[0]!r}. Write them all in one way."
        )
    unsure = [match[0] for match in dates if int(match[1]) != int(match[2])]
    if unsure and not days and not months:
        raise ValueError(
            f"{source} holds dates such as {unsure[0]!r}, which may have the day first or the "
            "month first. Convert it with pandas.to_datetime(column, dayfirst=True) or False."
        )
    return bool(days)

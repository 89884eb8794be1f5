from datetime import UTC, datetime

import pytest

from riskmon.model.units import format_duration, parse_age, parse_duration, parse_rate, time_at

ORIGIN = datetime(2026, 3, 1, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        (0, 0),
        ("0", 0),
        ("250ms", 0.25),
        ("1.5 h", 5400),
        ("2000h20min", 7_201_200),
        (" 2 Days 3 HOURS ", 183_600),
        ("1e3s", 1000),
        ("20\N{NO-BREAK SPACE}min", 1200),
        ("PT20M", 1200),
        ("P1W1DT0,5H", 693_000),
    ],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds
    assert parse_duration(format_duration(seconds)) == seconds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (20, "has no unit"),
        ("1,5h", "decimal mark as a point"),
        ("-2h", "is negative"),
        ("P1M", "is not a duration"),
        ("1e400h", "longer than the limit"),
        ("", "is not a duration"),
        (True, "expected a number with its unit"),
    ],
)
def test_bad_durations(text, message):
    with pytest.raises(ValueError, match=message):
        parse_duration(text)


@pytest.mark.parametrize("text", ["1e-3/h", "2 / 2000h", "0.024 per day", "1E-3/H"])
def test_rates(text):
    assert parse_rate(text) == pytest.approx(1e-3 / 3600)


@pytest.mark.parametrize(
    "text", ["2026-03-01T10:15:00Z", "2026-03-01t11:15:00+01:00", "2026-03-01 04:45:00.000-05:30", "15min"]
)
def test_any_offset_is_the_same_instant(text):
    assert parse_age(text, ORIGIN) == 900


def test_a_time_past_the_calendar_is_null():
    assert (time_at(ORIGIN, 900.25), time_at(ORIGIN, 1e12)) == ("2026-03-01T10:15:00.250Z", None)

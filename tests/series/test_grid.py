import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from eqmbayes.errors import InputError
from eqmbayes.files.stored_index import decode_index, encode_index
from eqmbayes.series.times.grid import following, regular_grid

BERLIN = "Europe/Berlin"


def dates(start, freq, **options):
    return pd.date_range(start, periods=30, freq=freq, **options)


GRIDS = {
    **{
        freq: dates("2024-01-01", freq)
        for freq in ("250ms", "10min", "D", "3D", "B", "W", "4W", "MS", "ME", "BME", "QE", "YS")
    },
    "hours across a clock change": dates("2025-10-25 12:00", "h", tz=BERLIN),
    "days across a clock change": dates("2025-03-20", "D", tz=BERLIN),
    "24 hours across a clock change": dates("2025-03-20", "24h", tz=BERLIN),
    "six hours on the wall clock": dates("2025-03-28", "6h").tz_localize(BERLIN),
    "mid-month": dates("2024-01-15 09:00", pd.DateOffset(months=1)),
    "the 30th": pd.Index([pd.Timestamp("2023-01-30") + pd.DateOffset(months=k) for k in range(30)]),
    "Sunday to Thursday": dates("2024-01-01", pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")),
    "1st and 15th": dates("2024-01-01", "SMS"),
    "1st and 16th": dates("2024-01-16 09:00", "SMS-16", tz=BERLIN),
    "15th and last": dates("2024-01-01", "SME"),
    "5th and 20th": dates("2024-01-01", "SMS-16") + pd.Timedelta(days=4),
    "15th and 30th": dates("2024-01-01", "SME").map(
        lambda time: time.replace(day=min(time.day, 30))
    ),
    "thirds of a month": pd.DatetimeIndex(
        [f"2024-{m}-{d}" for m in range(1, 11) for d in (1, 11, 21)]
    ),
    "periods": pd.period_range("2020-01", periods=30, freq="M"),
    "durations": pd.timedelta_range("1h", periods=30, freq="15min"),
    "integers": pd.RangeIndex(1900, 2050, 5),
    "floats": pd.Index(np.arange(30) / 10),
}


@pytest.mark.parametrize("full", GRIDS.values(), ids=GRIDS)
def test_shuffled_times_with_holes_give_their_grid_and_its_future(full):
    kept = np.random.default_rng(0).permutation(np.delete(np.arange(25), [3, 9, 10]))
    grid = regular_grid(full[kept])
    assert grid.index.tolist() == full[:25].tolist()
    assert grid.positions.tolist() == kept.tolist()
    assert following(grid.index, 5).tolist() == full[25:].tolist()


HOLIDAYS = ["2024-01-15", "2024-02-19", "2024-03-29", "2024-04-01"]
WORKING_WEEKS = ["Mon Tue Wed Thu Fri Sat", "Sun Mon Tue Wed Thu Sat", "Tue Wed Thu Fri Sat"]


def stored(index):
    return decode_index(*encode_index(index))


@pytest.mark.parametrize("name", [name for name in GRIDS if "th" in name])
def test_a_calendar_grid_is_continued_after_it_is_stored(name):
    full = GRIDS[name]
    index = stored(regular_grid(full[:25].delete(3)).index)
    assert following(index, 5).tolist() == full[25:].tolist()


@pytest.mark.parametrize("week", WORKING_WEEKS)
def test_other_working_weeks_are_found_and_continued(week):
    full = pd.date_range("2024-01-01", periods=70, freq=pd.offsets.CDay(weekmask=week))
    index = stored(regular_grid(full[:60].delete([7, 30])).index)
    assert index.append(following(index, 10)).equals(full)


@pytest.mark.parametrize(
    "days",
    [
        pd.offsets.CDay(holidays=HOLIDAYS),
        pd.offsets.CDay(holidays=HOLIDAYS, weekmask=WORKING_WEEKS[0]),
        pd.offsets.CDay(calendar=USFederalHolidayCalendar()),
    ],
)
def test_an_index_with_holidays_keeps_to_its_calendar(days):
    full = pd.date_range("2024-01-02", periods=120, freq=days)
    index = regular_grid(full[:30]).index
    assert index.append(following(index, 90)).equals(full)
    assert following(stored(index), 90).equals(full[30:])


def test_fortnights_are_not_halves_of_months():
    fortnights = pd.date_range("2025-02-01", periods=4, freq="14D")
    assert following(regular_grid(fortnights).index, 1)[0] == pd.Timestamp("2025-03-29")


def test_jitter_is_snapped_with_a_note():
    full = dates("2025-03-03", "10min")
    seconds = np.random.default_rng(1).integers(-4, 5, 30)
    grid = regular_grid((full + pd.to_timedelta(seconds, "s")).delete(7))
    assert grid.index.equals(full)
    assert any(note.important and "10 minutes" in note.text for note in grid.notes)


def test_mid_points_of_months_are_monthly():
    starts = dates("2020-01-01", "MS")
    grid = regular_grid(starts[:-1] + (starts[1:] - starts[:-1]) / 2)
    assert grid.positions.tolist() == list(range(29))


def test_one_stray_time_does_not_halve_the_step():
    times = dates("2025-01-01", "h").insert(3, pd.Timestamp("2025-01-01 02:30"))
    with pytest.raises(InputError, match=r"1 hour \(28 times\).*02:30.*--freq"):
        regular_grid(times)
    assert len(regular_grid(times, "30min").index) == 59


@pytest.mark.parametrize(
    ("times", "freq", "positions"),
    [
        (dates("2024-01-01", "B")[:7], "daily", [0, 1, 2, 3, 4, 7, 8]),
        (pd.to_datetime(["2024-01-05", "2024-01-08"]), "B", [0, 1]),
        (pd.to_datetime(["2024-01-03", "2024-02-27", "2024-04-11"]), "M", [0, 1, 3]),
        (pd.to_datetime(["2024-02-03", "2024-04-27", "2024-12-11"]), "Q", [0, 1, 3]),
        (
            pd.to_datetime(["2024-01-01 08:00", "2024-01-02 17:00", "2024-01-04 11:00"]),
            "D",
            [0, 1, 3],
        ),
        (pd.Index([0, 2, 6]), "1", [0, 2, 6]),
    ],
)
def test_a_named_step_is_used(times, freq, positions):
    assert regular_grid(times, freq).positions.tolist() == positions


def test_a_huge_grid_is_refused():
    times = pd.to_datetime(["2000-01-01 00:00:00", "2000-01-01 00:00:01", "2100-01-01 00:00:00"])
    with pytest.raises(InputError, match="limit is 20,000,000"):
        regular_grid(times)

"""Times as ranges, as a spreadsheet's day numbers, and with the abbreviation of a zone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from eqmbayes.errors import InputError
from eqmbayes.files.reader import read, read_table
from eqmbayes.files.writer import filled_csv

SIZE = 40
ABSENT = [3, 4, 13, 29]
VALUES = np.where(np.isin(range(SIZE), ABSENT), np.nan, np.arange(SIZE) % 7 + 0.5)
HOURS = pd.date_range("2024-02-28 10:00", periods=SIZE, freq="h")
DAYS = pd.date_range("2024-02-10", periods=SIZE)
WEEKS = pd.date_range("2023-11-06", periods=SIZE, freq="7D")
MONTHS = pd.date_range("2021-01", periods=SIZE, freq="MS")
YEARS = pd.RangeIndex(1998, 1998 + SIZE)
HOUR = pd.Timedelta(hours=1)


def ranges(template, starts, length):
    return [template.format(s=start, e=start + length, h=start.hour + 1) for start in starts]


def day_numbers(times):
    return (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


def table(header, cells):
    rows = (f"{cell},{x}\n" for cell, x in zip(cells, VALUES, strict=True) if not np.isnan(x))
    return f"{header},level\n" + "".join(rows)


def check_read_and_written(saved, header, cells, times):
    found = read_table(saved(table(header, cells)))
    y = found.series
    assert_array_equal(y, VALUES)
    assert y.index.tolist() == times.tolist()
    filled = {"value": y.fillna(1), "sd": 1, "lower": 0, "upper": 2, "observed": y.notna()}
    lines = filled_csv(found, pd.DataFrame(filled)).splitlines()
    assert [line.rsplit(",", 5)[0] for line in lines[1:]] == cells


@pytest.mark.parametrize(
    ("template", "times", "length"),
    [
        ("{s:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}", HOURS, HOUR),
        ("{s:%d/%m/%Y %T} - {e:%d/%m/%Y %T} (CET/CEST)", HOURS, HOUR),
        ("{s:%FT%H:%MZ}/{e:%FT%H:%MZ}", HOURS.tz_localize("UTC"), HOUR),
        ("{s:%FT%T}-05:00/{e:%FT%T}-05:00", HOURS.tz_localize("-05:00"), HOUR),
        ("{s:%FT%T}+00:00/PT1H", HOURS.tz_localize("UTC"), HOUR),
        ("{s:%F %H:%M}-{e:%H:%M}", HOURS, HOUR),
        ("{s:%F %H:%M} – {h:02}:00", HOURS, HOUR),
        ("{s:%F %T} ~ {e:%F %T}", HOURS, pd.Timedelta("59min 59s")),
        ("{s:%m/%d/%Y %I:%M %p} to {e:%I:%M %p}", HOURS, HOUR),
        ("{s:%Y%m%d%H%M}-{e:%Y%m%d%H%M}", HOURS, HOUR),
        ("{s:%F},{s:%H:%M}-{e:%H:%M}", HOURS, HOUR),
        ("{s:%d-%m-%Y},{s:%H} - {e:%H}", HOURS, HOUR),
        ("{s:%F},{s.hour}-{h}", HOURS, HOUR),
        ("{s:%F}/{e:%F}", WEEKS, pd.Timedelta(days=6)),
        ('"{s:%b} {s.day}, {s:%Y} - {e:%b} {e.day}, {e:%Y}"', WEEKS, pd.Timedelta(days=4)),
        ("{s:%d.%m.%Y}-{e:%d.%m.%Y}", MONTHS, pd.offsets.MonthEnd()),
        ("{s:%F} bis {e:%F}", MONTHS, pd.offsets.MonthBegin()),
    ],
)
def test_a_range_stands_for_its_start_and_new_rows_get_one(saved, template, times, length):
    header = "day,slot" if "},{" in template else "slot"
    check_read_and_written(saved, header, ranges(template, times, length), times)


@pytest.mark.parametrize(("joint", "digits"), [("-", 4), ("/", 2), ("-", 2)])
def test_ranges_of_years(saved, joint, digits):
    cells = [f"{year}{joint}{str(year + 1)[-digits:]}" for year in YEARS]
    check_read_and_written(saved, "season", cells, YEARS)


def test_a_utc_offset_is_not_the_end_of_a_range(saved):
    times = pd.date_range("2024-11-02 08:00", periods=SIZE, freq="h", tz="America/New_York")
    cells = [time.isoformat(timespec="minutes") for time in times]
    assert read(saved(table("time", cells))).index.tolist() == times.tolist()


def test_a_range_beside_the_dates_is_a_label(saved):
    cells = [f"{day:%Y-%m}-01 - {day:%Y-%m}-28,{day:%F}" for day in DAYS]
    assert read(saved(table("billed,read on", cells))).index.equals(DAYS)


def test_bands_of_age_are_not_hours(saved):
    rows = (f"{day:%F},{age}-{age + 1},{day.day + age}\n" for day in DAYS for age in range(5))
    with pytest.raises(InputError, match="--by age"):
        read(saved("date,age,count\n" + "".join(rows)))


def test_a_start_without_its_year_is_not_guessed(saved):
    cells = ranges('"{s:%b %d} - {e:%b %d, %Y}"', WEEKS, pd.Timedelta(days=6))
    series = read(saved(table("slot", cells)))
    assert "'slot' may give the time" in " ".join(series.attrs["notes"])


def test_an_empty_row_for_the_hour_that_the_clocks_skip_is_left_out(saved):
    cells = ranges(
        "{s:%F %H:%M} - {e:%F %H:%M}", pd.date_range("2024-03-31", periods=5, freq="h"), HOUR
    )
    text = "slot,price\n" + "".join(f"{c},{x}\n" for c, x in zip(cells, "12-34", strict=True))
    assert read(saved(text), timezone="Europe/Berlin").tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="skipped 2024-03-31 02:00"):
        read(saved(text.replace(",-", ",9")), timezone="Europe/Berlin")


@pytest.mark.parametrize("heading", ["time", "Timestamp", "t", "Zeit", "Sample Date", "StartTime"])
def test_day_numbers_are_dates_under_any_heading_of_time(saved, heading):
    check_read_and_written(saved, heading, [f"{x:.0f}" for x in day_numbers(DAYS)], DAYS)
    check_read_and_written(saved, heading, [f"{x:.13g}" for x in day_numbers(HOURS)], HOURS)


def test_day_numbers_with_a_column_for_the_time_of_day(saved):
    days = day_numbers(HOURS.normalize())
    for clocks in (HOURS.strftime("%H:%M"), [f"{round(t.hour / 24, 8):.8g}" for t in HOURS]):
        cells = [f"{day:.0f},{clock}" for day, clock in zip(days, clocks, strict=True)]
        check_read_and_written(saved, "Date,Time", cells, HOURS)


@pytest.mark.parametrize(
    ("heading", "options", "noted"),
    [("time (s)", {}, False), ("time", {"freq": 1}, False), ("x", {"time": "x"}, True)],
)
def test_other_numbers_of_that_size_stay_numbers(saved, heading, options, noted):
    series = read(saved(table(heading, range(43_200, 43_200 + SIZE))), **options)
    assert series.index.equals(pd.RangeIndex(43_200, 43_200 + SIZE))
    assert ("spreadsheet" in " ".join(series.attrs["notes"])) == noted


@pytest.mark.parametrize("gap", [" ", ","])
@pytest.mark.parametrize("zone", ["America/Chicago", "America/Anchorage", "Europe/Helsinki"])
def test_a_zone_means_the_same_in_the_time_and_beside_it(saved, caplog, zone, gap):
    day = "2024-10-26" if zone.startswith("Europe") else "2024-11-02"
    times = pd.date_range(f"{day} 08:00", periods=SIZE, freq="h", tz=zone)
    header = "time,zone" if gap == "," else "time"
    series = read(saved(table(header, times.strftime(f"%F %H:%M{gap}%Z"))))
    assert series.index.tolist() == times.tolist()
    assert "China" not in caplog.text


def test_cst_alone_is_american_with_a_warning(saved, caplog):
    series = read(saved(table("time", HOURS.strftime("%F %H:%M CST"))))
    assert series.index[0] == pd.Timestamp("2024-02-28 16:00Z")
    assert "China" in caplog.text


@pytest.mark.parametrize("absent", ["2024-10-27 00:00Z", "2024-10-27 01:00Z"])
def test_an_absent_repeated_hour_is_a_gap(saved, absent):
    hours = pd.date_range("2024-10-26", "2024-10-29", freq="h", tz="Europe/Berlin")
    # With the same local hour absent every day, the wall clock looks the more regular.
    kept = hours[(hours != pd.Timestamp(absent)) & (hours.hour != 5)]
    series = read(saved("time,level\n" + "".join(f"{t.isoformat()},{t.day}\n" for t in kept)))
    assert series.index.tolist() == hours.tolist()
    assert series.dropna().index.tolist() == kept.tolist()


@pytest.mark.parametrize("step", ["2h", "6h", "D"])
def test_readings_at_fixed_local_times_keep_to_the_local_clock(saved, step):
    wall = pd.date_range("2024-10-26 01:00", periods=SIZE, freq=step)
    cells = [time.isoformat() for time in wall.tz_localize("Europe/Berlin")]
    assert read(saved(table("time", cells))).index.equals(wall)


def test_cst_in_a_column_of_its_own_gets_the_warning(saved, caplog):
    read(saved(table("time,zone", HOURS.strftime("%F %H:%M,CST"))), time=["time", "zone"])
    assert caplog.text.count("China") == 1

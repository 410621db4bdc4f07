"""Made-up files in the layouts that agencies and loggers publish."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from eqmbayes.errors import InputError
from eqmbayes.files.reader import read, read_table
from eqmbayes.files.writer import filled_csv

SIZE = 36
GAPS = [4, 17, 18]
VALUES = np.round(15 + 9 * np.sin(1.7 * np.arange(SIZE)), 1)
VALUES[GAPS] = np.nan
MONTHS = pd.date_range("2019-01", periods=SIZE, freq="MS")
DAYS = pd.date_range("2024-02-10", periods=SIZE)
HOURS = pd.date_range("2024-02-28 01:00", periods=SIZE, freq="h")
WEEKS = pd.date_range("2020-10-05", periods=SIZE, freq="7D")
YEARS = pd.RangeIndex(1985, 1985 + SIZE)
AUTUMN = pd.date_range("2024-11-02 12:00", periods=SIZE, freq="h", tz="America/New_York")
MONTH_NAMES = [f"{month:%b}" for month in MONTHS[:12]]


def cells(gap):
    return [gap if np.isnan(value) else str(value) for value in VALUES]


def rows(template, times, gap=None):
    """A line for each time `t`, with the value `v` and another `w`. No `gap`, no line."""
    return "".join(
        template.format(t=time, v=cell, w=round(40 + k * k % 17 * 1.3, 1), k=k + 1) + "\n"
        for k, (time, cell) in enumerate(zip(times, cells(gap), strict=True))
        if cell is not None
    )


def by_year(template, separator, gap, width=0):
    texts = [cell.rjust(width) for cell in cells(gap)]
    years = (separator.join(texts[k : k + 12]) for k in range(0, SIZE, 12))
    return "".join(template.format(y=2019 + k, v=year) + "\n" for k, year in enumerate(years))


def with_line(text, number, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:number], line + "\n", *lines[number:]])


class Layout(NamedTuple):
    text: str
    index: pd.Index
    options: Mapping = MappingProxyType({})


MET_OFFICE_TOP = """Lowfield
Location: 287800E 345800N (Irish Grid), Lat 54.352 Lon -6.649, 62 metres amsl
Estimated data is marked with a * after the value.
Missing data (more than 2 days missing in month) is marked by  ---.
   yyyy  mm   tmax    rain
              degC      mm
"""
MET_OFFICE = MET_OFFICE_TOP + rows("   {t.year}  {t.month:2}  {v:>5}   {w:5}", MONTHS, "---")
LOGGER = rows("{k},{t:%m/%d/%y %I:%M:%S %p},{v},,", HOURS)
QUARTERS = "".join(f'"{2019 + k // 4} Q{k % 4 + 1}","{k}.5"\n' for k in range(12))
ONS = (
    '"Title","Output index"\n"CDID","AB12"\n"PreUnit",""\n"Unit","%"\n"Release date","15-01-2025"\n'
    '"Next release","19 February 2025"\n"Important notes",\n'
    '"2019","1.5"\n"2020","2.5"\n"2021","3.5"\n'
    + QUARTERS
    + rows('"{t:%Y %b}","{v}"', MONTHS, "").upper()
)

LAYOUTS = {
    "NOAA GML, monthly": Layout(
        "# Site at 19°32' N, 155°34\" W, since 1958\n" * 400
        + "#         decimal   monthly  #days\n#          date     average\n"
        + rows(" {t.year}  {t.month:2}  {t.year}.{t.month:02}3  {v:>6}  {w:5}", MONTHS, "-99.99"),
        MONTHS,
        {"column": "column 4", "na_values": -99.99},
    ),
    "NOAA GML, daily": Layout(
        "# (yr, mon, day) ppm\n" + rows("  {t.year}  {t.month:2}  {t.day:2}   {v:>5}", DAYS), DAYS
    ),
    "NOAA GML, annual": Layout(
        "# See the notes\n# year   mean    unc\n" + rows("  {t}  {v:>5}  {w:5}", YEARS),
        YEARS,
        {"column": "mean"},
    ),
    "NOAA NDBC": Layout(
        "#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT m/s\n"
        + "".join(rows("{t:%Y %m %d %H} 00 {w:4} {v:>4}", HOURS, "MM").splitlines(True)[::-1]),
        HOURS,
        {"column": "WSPD"},
    ),
    "NOAA ISD-Lite": Layout(
        rows("{t:%Y %m %d %H} {v:>5} {w:5}", HOURS), HOURS, {"column": "column 5"}
    ),
    "NOAA climate data online": Layout(
        '"STATION","NAME","DATE","TMAX","TMAX_ATTRIBUTES"\n'
        + rows('"USW00000001","LOWFIELD, NY US","{t:%Y-%m-%d}","{v}",",,W"', DAYS),
        DAYS,
    ),
    "NOAA climate indices": Layout(
        " 2019 2021\n"
        + by_year(" {y} {v}", " ", "-99.9", 6)
        + "  -99.9\n Index from the 1991 base\n",
        MONTHS,
        {"na_values": -99.9},
    ),
    "Met Office station": Layout(
        MET_OFFICE.replace("15.0 ", "15.0*").rstrip() + "#  Provisional\nSite Closed\n",
        MONTHS,
        {"column": "tmax"},
    ),
    "Met Office station, moved": Layout(
        with_line(MET_OFFICE, 20, "Site moved").replace("40.0\n", "40.0  Change to site 2\n"),
        MONTHS,
        {"column": "tmax"},
    ),
    "Met Office regions": Layout(
        "Areal values from 1km gridded data\nLast updated 01-Feb-2022 09:37\n"
        + "year "
        + " ".join(name.lower().rjust(6) for name in [*MONTH_NAMES, "win", "ann"])
        + "\n"
        + by_year("{y} {v}   4.25   9.75", " ", "", 6),
        MONTHS,
    ),
    "DWD, daily": Layout(
        "STATIONS_ID;MESS_DATUM;QN_4; TMK;eor\n" + rows("   44;{t:%Y%m%d};  3;{v:>6};eor", DAYS),
        DAYS,
    ),
    "DWD, hourly": Layout(
        "STATIONS_ID;MESS_DATUM;TT_TU;RF_TU;eor\n"
        + rows("   44;{t:%Y%m%d%H};{v:>6};{w};eor", HOURS, "-999"),
        HOURS,
        {"column": "TT", "na_values": -999},
    ),
    "DWD, monthly": Layout(
        "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;MO_TT;eor\n"
        + rows("44;{t:%Y%m%d};{t:%Y%m}{t.days_in_month};{v};eor", MONTHS),
        MONTHS,
    ),
    "DWD, regions": Layout(
        "Zeitreihen fuer Gebietsmittel, erstellt am: 20220102\nJahr;Monat;Bayern;Hessen;\n"
        + rows("{t:%Y;%m};  {v};  {w};", MONTHS),
        MONTHS,
        {"column": "Bayern"},
    ),
    "KNMI, daily": Layout(
        "BRON: KNMI\nFree to use, with credit, at no cost\n\nTG = Mean (in 0.1 degrees)\n\n"
        "# STN,YYYYMMDD,   TG\n\n" + rows("  260,{t:%Y%m%d},{v:>5}", DAYS, ""),
        DAYS,
        {"column": "TG"},
    ),
    "KNMI, hours from 1 to 24": Layout(
        "# STN   LON(east)  LAT(north)\n# 260   5.180  52.100\n# STN,YYYYMMDD,   HH,    T\n#\n"
        + rows(
            "  260,{t[0]:%Y%m%d},{t[1]:5},{v:>5}",
            [(time, time.hour + 1) for time in HOURS - pd.Timedelta(hours=1)],
        ),
        HOURS,
    ),
    "BoM, daily": Layout(
        "Product code,Station number,Year,Month,Day,Rainfall amount (millimetres),Quality\n"
        + rows("IDCJAC0009,066062,{t:%Y,%m,%d},{v},Y", DAYS, ""),
        DAYS,
    ),
    "BoM, a year a row": Layout(
        f"Product code,Station Number,Year,{','.join(MONTH_NAMES)},Annual\n"
        + by_year("IDCJAC0001,066062,{y},{v},{y}.5", ",", "null"),
        MONTHS,
    ),
    "GISTEMP, CSV": Layout(
        f"Land-Ocean: Global Means\nYear,{','.join(MONTH_NAMES)},J-D,DJF\n"
        + by_year("{y},{v},-.17,***", ",", "***"),
        MONTHS,
    ),
    "GISTEMP, text": Layout(
        "   GLOBAL Index in 0.01 degrees Celsius   base period: 1951-1980\n\n"
        + by_year(
            f"Year   {'   '.join(MONTH_NAMES)}    J-D  Year\n{{y}} {{v}}    -17  {{y}}\n",
            " ",
            "****",
            5,
        )
        + "Divide by 100 to get changes in degrees Celsius (deg-C).\n"
        + "Example      --      Table Value :      40\n            change :    0.40 deg-C\n",
        MONTHS,
    ),
    "NASA POWER": Layout(
        "-BEGIN HEADER-\nDates (month/day/year): 02/10/2024 through 03/16/2024\n-END HEADER-\n"
        "YEAR,DOY,T2M\n" + rows("{t.year},{t.day_of_year},{v}", DAYS),
        DAYS,
    ),
    "Eurostat, TSV": Layout(
        "freq,unit,geo\\TIME_PERIOD\t"
        + "\t".join(f"{month:%Y-%m} " for month in MONTHS[::-1])
        + "\nM,PC,AT\t"
        + "\t".join(f"{cell} {'bep'[: k % 4]}" for k, cell in enumerate(cells(":")[::-1]))
        + "\nM,PC,BE"
        + "\t: " * SIZE,
        MONTHS,
        {"column": "AT"},
    ),
    "Eurostat, SDMX": Layout(
        "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + rows("ESTAT:UNE(1.0),13/03/25 23:00:00,AT,{t},{v},p", YEARS),
        YEARS,
    ),
    "World Bank": Layout(
        '"Data Source","Indicators",\n\n"Last Updated Date","2025-01-28",\n\n'
        + f'"Country Name","Country Code","Indicator",{",".join(map(str, YEARS))},\n'
        + f'"Aruba","ABW","GDP (US$)",{"," * SIZE}\n'
        + f'"Korea, Rep.","KOR","GDP (US$)",{",".join(cells(""))},\n'
        + f'"Peru","PER","GDP (US$)",{",".join(cells("")[::-1])},\n',
        YEARS,
        {"column": "KOR"},
    ),
    "World Bank DataBank": Layout(
        f"Series Name,Code,Country,{','.join(f'{year} [YR{year}]' for year in YEARS)}\n"
        f"GDP,NY,Peru,{','.join(cells('..'))}\n,,,\nData from database: Indicators,,,\n"
        "Last Updated: 01/28/2025,,,\n",
        YEARS,
    ),
    "ONS": Layout(ONS, MONTHS, {"column": "Output index"}),
    "FRED": Layout("observation_date,DGS10\n" + rows("{t:%Y-%m-%d},{v}", DAYS, "."), DAYS),
    "FRED, text": Layout(
        "Title:         Rate of interest\nDate Range:    2024-02-10 to 2024-03-16\n"
        "Last Updated:  2024-03-18 3:19 PM CDT\nNotes:         Revised in 2019, 2021 and 2023.\n\n"
        "DATE         VALUE\n" + rows("{t:%Y-%m-%d}  {v:>6}", DAYS, "."),
        DAYS,
        {"column": "VALUE"},
    ),
    "BLS": Layout(
        "Series ID,Year,Period,Value\n" + rows("CUUR0000SA0,{t.year},M{t:%m},{v}", MONTHS), MONTHS
    ),
    "USGS, daily": Layout(
        "# Provisional data\n#\nagency_cd\tsite_no\tdatetime\t68478_00060\t68478_00060_cd\n"
        "5s\t15s\t20d\t14n\t10s\n" + rows("USGS\t01646500\t{t:%Y-%m-%d}\t{v}\tA:e", DAYS, ""),
        DAYS,
    ),
    "USGS, across a clock change": Layout(
        "agency_cd\tsite_no\tdatetime\ttz_cd\t69928_00060\n5s\t15s\t20d\t6s\t14n\n"
        + rows("USGS\t01646500\t{t:%Y-%m-%d %H:%M\t%Z}\t{v}", AUTUMN),
        AUTUMN.tz_convert("UTC"),
    ),
    "HOBO": Layout(
        '"Plot Title: 2041"\n"#","Date Time, GMT-05:00","Temp, °C (LGR S/N: 2041)",'
        '"Coupler Attached (LGR S/N: 2041)","End Of File (LGR S/N: 2041)"\n'
        + with_line(LOGGER, 1, "2,02/28/24 01:00:41 AM,,Logged,")
        + "37,02/29/24 12:55:12 PM,,,Logged\n",
        HOURS,
    ),
    "Campbell TOA5": Layout(
        '"TOA5","Weir","CR1000","1234","CR1000.Std.32","CPU:weir.CR1","5678","Hourly"\n'
        '"TIMESTAMP","RECORD","Level_Avg"\n"TS","RN","meters"\n"","","Avg"\n'
        + rows('"{t}",{k},{v}', HOURS, '"NAN"'),
        HOURS,
        {"columns": "all"},
    ),
    "Campbell array": Layout(
        rows("101,{t.year},{t.day_of_year},{t.hour}00,{v}", HOURS).replace(",000,", ",0,"), HOURS
    ),
    "Berkeley Earth": Layout(
        "% Estimated mean: 14.1 +/- 0.02\n%\n% Year, Month,  Anomaly\n\n"
        + rows("  {t.year}    {t.month:2}    {v:>6}", MONTHS, "NaN"),
        MONTHS,
    ),
    "compact months": Layout("period,sales\n" + rows("{t:%Y%m},{v}", MONTHS), MONTHS),
    "compact dates, no header": Layout(rows("{t:%Y%m%d} {v}", DAYS), DAYS),
    "two-digit years": Layout("date,flow\n" + rows("{t:%y%m%d},{v}", DAYS), DAYS),
    "foreign headings": Layout("vuosi;kk;arvo\n" + rows("{t.year};{t.month};{v}", MONTHS), MONTHS),
    "month before year": Layout(rows("{t:%b},{t.year},{v}", MONTHS), MONTHS),
    "years under any heading": Layout("site,season,count\n" + rows("7,{t},{v}", YEARS), YEARS),
    "weeks": Layout(
        "year,week,cases\n" + rows("{t:%G,%V},{v}", WEEKS),
        WEEKS,
    ),
    "compact weeks": Layout("year_week,cases\n" + rows("{t:%G%V},{v}", WEEKS), WEEKS),
    "one heading over a date and a time": Layout(
        "timestamp level\n" + rows("{t} {v}", HOURS), HOURS, {"column": "level"}
    ),
    "blank cells among aligned ones": Layout(
        "date         level   rain\n" + rows("{t:%Y-%m-%d}   {v:>5}  {w:5}", DAYS, ""),
        DAYS,
        {"column": "level"},
    ),
    "headings of several words": Layout(
        "Date        Max temp  Rain today\n" + rows("{t:%Y-%m-%d}  {w:8}  {v:>10}", DAYS),
        DAYS,
        {"column": "rain"},
    ),
    "flags that stand apart": Layout(
        "date rain level\n" + rows("{t:%Y-%m-%d} {w} {v}", DAYS).replace("40.0", "40.0 E"),
        DAYS,
        {"column": "level"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_a_published_layout_gives_its_series(saved, layout):
    series = read(saved(layout.text), **layout.options).squeeze()
    assert_array_equal(series, VALUES)
    assert series.index.equals(layout.index)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_a_published_layout_reads_again_once_it_is_filled(saved, layout):
    table = read_table(saved(layout.text), **layout.options)
    y = table.series.squeeze()
    filled = pd.DataFrame({"value": y.fillna(0.5), "sd": 1.5, "lower": 0.0, "upper": 2.0})
    path = saved(filled_csv(table, filled.assign(observed=y.notna())))
    again = read(path, column=y.name)
    assert_array_equal(again, np.nan_to_num(VALUES, nan=0.5))
    assert again.index.equals(layout.index)


def test_years_quarters_and_months_in_one_table_are_chosen_by_freq(saved, caplog):
    read(saved(ONS))
    assert "the months were read" in caplog.text
    assert_array_equal(read(saved(ONS), freq="QS"), np.arange(12) + 0.5)
    assert read(saved(ONS), freq="YS").to_dict() == {2019: 1.5, 2020: 2.5, 2021: 3.5}


def test_a_station_file_with_a_row_for_each_element_is_long(saved):
    line = "USW00000001,{t:%Y%m%d},TMAX,{v},,,W,2400\nUSW00000001,{t:%Y%m%d},PRCP,{w},,,W,"
    path = saved(rows(line, DAYS))
    with pytest.raises(InputError, match="--by 'column 3'"):
        read(path, column="column 4")
    assert_array_equal(read(path, by="column 3")["TMAX"], VALUES)


@pytest.mark.parametrize(
    "text",
    [
        rows("USC00000001{t:%Y%m}TMAX" + "  217  6-9999   " * 15, MONTHS),
        rows("ACW00000001{t}TAVG" + " -142  k" * 12, YEARS),
        rows("0165010010999992{t:%Y%m%d%H%M}4+70933-008667FM-12+0009ENJA V020", HOURS),
        MET_OFFICE.replace("   15.0    40.0", "   15.0-9999.0"),
        rows("{t:%Y%m%d}{k:05}{k:06}", DAYS),
        rows("ST01{t:%Y%m%d} {w}-{v}", DAYS),
    ],
    ids=[
        "GHCN daily",
        "GHCN monthly",
        "ISD",
        "a code that fills its field",
        "digits",
        "minus signs",
    ],
)
def test_fixed_width_records_are_refused_as_that(saved, text):
    with pytest.raises(InputError, match="fixed-width"):
        read(saved(text))

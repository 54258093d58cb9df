import pytest

from xsolar import SolarWarning, TableError


def dated(*dates):
    return "date;x\n" + "".join(f"{date};{x}\n" for x, date in enumerate(dates))


@pytest.mark.parametrize(
    "text",
    [
        *("1942-01-31", "1942/1/31", "19420131", "19420131.0", "1942年1月31日", "1942-Jan-31"),
        *("31/01/1942", "1/31/1942", "31.1.1942", "31-jan-1942", "31JAN1942", "31 janv. 1942"),
        *("Saturday, January 31st, 1942", "31 de enero de 1942", "1942-01-31T00:00:00Z"),
    ],
)
def test_common_spellings_of_a_date(series, text):
    assert list(series(dated(text))) == ["1942-01-31"]


@pytest.mark.parametrize(
    "text",
    [
        *("2020-01-31 13:00", "2020-01-31T13:00:00.000000+05:45", "2020-01-31 13", "2020013113"),
        *("202001311300", "20200131:1300", "1/31/2020 1:00 PM", "31 Jan 2020, 13:00 UTC"),
    ],
)
def test_the_time_of_day_is_kept_as_written(series, text):
    assert list(series(dated(text))) == ["2020-01-31 13:00:00"]


@pytest.mark.parametrize("text", ["2020-02", "202002", "02/2020", "Feb 2020"])
def test_months_are_stamped_on_the_first(series, text):
    assert list(series(dated(text))) == ["2020-02-01"]


def test_year_and_month_columns_are_stamped_on_the_first(series):
    assert series("year,month,x\n2019,12,1\n2020,1,2\n") == {"2019-12-01": 1, "2020-01-01": 2}


@pytest.mark.parametrize(
    "months", ["1 2 3 4 5 6 7 8 9 10 11 12", "Jan Feb March Apr May Jun Jul Aug Sept Oct Nov DEC"]
)
def test_months_alone_make_a_climatology(read, months):
    rows = [f"{month},{10 * number}\n" for number, month in enumerate(months.split(), 1)]
    ds = read("Month,x\n" + "".join(reversed(rows)))
    assert ds.x.dims == ("month", "station")
    assert ds.x.squeeze().to_series().to_dict() == {month: 10 * month for month in range(1, 13)}


def test_one_day_above_12_settles_the_order(series):
    assert list(series(dated("01/02/2020", "13/02/2020"))) == ["2020-02-01", "2020-02-13"]
    assert list(series(dated("01/02/2020", "01/13/2020"))) == ["2020-01-02", "2020-01-13"]


def test_ambiguous_order_is_refused_with_the_formats_that_settle_it(series):
    table = dated("1/1/2020", "1/2/2020")
    message = r"line 3, .* Pass date_format='%d/%m/%Y' or date_format='%m/%d/%Y'"
    with pytest.raises(TableError, match=message):
        series(table)
    assert list(series(table, date_format="%d/%m/%Y")) == ["2020-01-01", "2020-02-01"]
    assert list(series(table, date_format="%m/%d/%Y")) == ["2020-01-01", "2020-01-02"]


def test_two_digit_years_need_a_format_and_lie_in_the_past(series):
    table = dated("01-Jan-65", "01-Jan-05")
    with pytest.raises(TableError, match=r"year of two digits. Pass date_format='%d-%b-%y'"):
        series(table)
    assert series(table, date_format="%d-%b-%y") == {"1965-01-01": 0, "2005-01-01": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dated("2021-02-28", "2021-02-29"), "line 3, column 1 .*'2021-02-29' is not a valid date"),
        (dated("13/01/2020", "14/01/2020", "01/15/2020"), "line 4, .* in the form of the others"),
        (dated("13/01/2020", "14/01/2020", "2020-02-01"), "line 4, .* in the form of the others"),
        (dated("2020-01-01", "", "2020-01-03"), "line 3, .* a blank cell is not a valid date"),
        (dated("2020-01-01 25:00"), "line 2, .* has no time such as"),
        (dated("43831"), "spreadsheet's day number. Format the column as dates"),
        (dated("2020366"), "not a date in a known form. Pass date_format="),
        ("year,month,day,x\n2021,2,29,1", r"column 3 \(day\): '29' is not a day of 2021-02"),
        ("year,doy,x\n2021,366,1", "'366' is not a day of 2021"),
        ("year,month,x\n2021,13,1", "'13' is not a month from 1 to 12"),
        ("year,month,x\n21,1,1", "'21' is not a year from 1678 to 2261"),
    ],
)
def test_a_bad_date_is_reported_with_line_and_column(read, content, message):
    with pytest.raises(TableError, match=message):
        read(content)


def test_a_format_reads_other_spellings_and_reports_misfits(series):
    assert list(series(dated("2020366"), date_format="%Y%j")) == ["2020-12-31"]
    with pytest.raises(TableError, match=r"line 2, .* does not match date_format='%d/%m/%Y'"):
        series(dated("2020-01-01"), date_format="%d/%m/%Y")
    with pytest.raises(TableError, match="date_format='%Q' cannot be used"):
        series(dated("2020-01-01"), date_format="%Q")


@pytest.mark.parametrize(
    "hours",
    ["1;13;24", "0100 UTC;1300 UTC;2400 UTC", "100;1300;2400", "1:00 am;1:00 pm;24:00"],
)
def test_an_hour_column_is_added_to_the_date(series, hours):
    rows = "".join(f"2020-01-01,{hour},1\n" for hour in hours.split(";"))
    times = ["2020-01-01 01:00:00", "2020-01-01 13:00:00", "2020-01-02"]
    assert list(series("Date,Hour,x\n" + rows)) == times


@pytest.mark.parametrize(
    "content",
    [
        "year,month,day,hour,min,x\n2020,1,1,0,30,1\n2020,1,1,1,0,2",
        "date,hhmm,x\n2020-01-01,30,1\n2020-01-01,100,2",
    ],
)
def test_minutes_are_kept(series, content):
    assert list(series(content)) == ["2020-01-01 00:30:00", "2020-01-01 01:00:00"]


@pytest.mark.parametrize("date_format", [None, "%Y-%m-%d %H:%M%z"])
def test_summer_time_is_undone_but_dates_do_not_move(series, date_format):
    hours = dated("2020-10-25 02:00+02:00", "2020-10-25 02:00+01:00")
    expected = {"2020-10-25 01:00:00": 0, "2020-10-25 02:00:00": 1}
    assert series(hours, date_format=date_format) == expected
    days = dated("2020-10-25 00:00+02:00", "2020-10-26 00:00+01:00")
    assert list(series(days, date_format=date_format)) == ["2020-10-25", "2020-10-26"]


def test_a_day_that_ends_at_24_keeps_its_date(series):
    assert list(series(dated("2020-01-01 24:00", "2020-01-02 24:00"))) == [
        "2020-01-01",
        "2020-01-02",
    ]


def test_an_empty_row_for_30_february_is_passed_over(series):
    assert series("year,month,day,x\n2021,2,28,1\n2021,2,30,NA\n") == {"2021-02-28": 1}


def test_a_year_and_month_written_once_hold_for_the_rows_below(series):
    found = series("year,month,day,x\n2020,12,30,1\n,,31,2\n2021,1,1,3\n")
    assert list(found) == ["2020-12-30", "2020-12-31", "2021-01-01"]
    assert list(series("year,month,x\n2020,Jan,1\n,Feb,2\n")) == ["2020-01-01", "2020-02-01"]


def test_totals_at_the_end_are_left_out_aloud(series):
    with pytest.warns(SolarWarning, match="left out lines 3, 4 at the end, with no date"):
        assert series(dated("2020-01-01", "Total", "")) == {"2020-01-01": 0}


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("month,x\n2021M06,1\n", "2021-06-01"),
        ("date,x\n2021-06-01 1:00p,1\n", "2021-06-01 13:00:00"),
        ("Year,m,d,x\n2021,6,2,1\n", "2021-06-02"),
        ("date,x\n3 setiembre 2021,1\n", "2021-09-03"),
    ],
)
def test_further_ways_to_write_a_time(series, text, time):
    assert series(text) == {time: 1}


def test_humidity_is_not_taken_for_the_hour(read):
    rows = "".join(f"2021-01-01,{post},{70 + n}\n" for n, post in enumerate("ABCD"))
    with pytest.raises(TableError, match="is both"):
        read("Fecha,Puesto,HR\n" + rows)


def test_months_of_1_to_13_are_not_offered_as_days_of_the_year(read):
    with pytest.raises(TableError, match=r"columns=\{'year': 'A', 'month': 'B'\}"):
        read("A,B,x\n" + "".join(f"2020,{month},0.5\n" for month in range(1, 14)))


@pytest.mark.parametrize(
    ("text", "calendar"),
    [("year,month,x\n1400,1,1\n", "Iranian"), ("date,x\n15/01/2564,1\n", "Thai")],
)
def test_a_year_of_another_calendar_is_refused_with_its_cause(read, text, calendar):
    with pytest.raises(TableError, match=calendar):
        read(text)


def test_a_year_that_may_be_nepals_gives_a_warning(read):
    with pytest.warns(SolarWarning, match="run to 2077.*Bikram Sambat"):
        read("year,month,x\n2077,1,1\n")

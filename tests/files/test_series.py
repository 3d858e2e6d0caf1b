"""One series out of a text file: what is understood, and what is put to the user."""

import io
from datetime import datetime

import netCDF4
import numpy as np
import openpyxl
import pytest

from thalweg.files import cells
from thalweg.files.errors import InputError
from thalweg.files.text import MAX_BYTES


def labels(series):
    return [series.stamps.label(row) for row in range(len(series.values))]


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "mac_roman", "cp850", "gbk"],
)
def test_the_degree_sign_survives_any_encoding(read, encoding):
    series = read("date,temp (°F)\r\n2021-01-01,40\r\n2021-01-02,41\r\n".encode(encoding))
    assert (series.units, series.values.tolist()) == ("°F", [40, 41])


def test_a_stray_byte_does_not_spoil_the_rest_of_utf8(read):
    assert read("date,Q (m³/s),by\n2021-01-01,4,Ren".encode() + b"\xe9\n").units == "m³/s"


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("13/03/2021 2:05 pm", "2021-03-13T14:05:00"),
        ("3/13/21 12:05:09 AM", "2021-03-13T00:05:09"),
        ("13. März 2021", "2021-03-13"),
        ("13-Mar-21 06:00", "2021-03-13T06:00:00"),
        ("Sat Mar 13 06:00:00 2021", "2021-03-13T06:00:00"),
        ("2021-03-12 24:00", "2021-03-13"),
        ("202103130630", "2021-03-13T06:30:00"),
        ("2021-03-13T06:30:00.000+0530", "2021-03-13T06:30:00+05:30"),
        ("1615617000", "2021-03-13T06:30:00+00:00"),
        ("44268.25", "2021-03-13T06:00:00"),
    ],
)
def test_ways_to_write_a_time(read, written, meant):
    assert labels(read(f"time;flow\n{written};4\n")) == [meant]


def test_an_ambiguous_date_names_its_key(read):
    text = "date,q\n03/04/2020,1\n04/04/2020,2\n"
    with pytest.raises(InputError, match=r"line 2.*'03/04/2020' is ambiguous.*date_order"):
        read(text)
    assert labels(read(text, date_order="dmy"))[0] == "2020-04-03"
    assert labels(read(text, date_order="mdy"))[0] == "2020-03-04"
    assert labels(read(text + "13/04/2020,3\n"))[0] == "2020-04-03"
    assert labels(read(text.replace("date", "date (dd/mm/yyyy)")))[0] == "2020-04-03"


def test_an_ambiguous_number_names_its_key(read):
    text = 'date,q\n2020-01-01,"1,234"\n2020-01-02,"2,500"\n'
    with pytest.raises(InputError, match=r"'1,234' is ambiguous.*decimal"):
        read(text)
    assert read(text, decimal=",").values[0] == 1.234
    assert read(text, decimal=".").values[0] == 1234
    assert read(text + "2020-01-03,99.5\n").values[0] == 1234
    assert read(text + '2020-01-03,"0,5"\n').values[0] == 1.234


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("2021-02-30,2", "line 3.*not a date"),
        ("2021-01-0x,2", "line 3.*not a date"),
        ("2021-01-02 25:00,2", "line 3.*not a time of day"),
        ("2021-01-02,2,5", "line 3: 3 cells"),
        ("2021-01-02,about 2", "line 3.*not a number"),
        ("2021-01-02,<0.05", "below_detection"),
        ("2021-01-02 10:00 XYZ,2", "zone 'XYZ' is unknown"),
    ],
)
def test_a_faulty_row_is_named_and_not_skipped(read, rows, complaint):
    with pytest.raises(InputError, match=complaint):
        read(f"date,q\n2021-01-01,1\n{rows}\n2021-01-03,3\n2021-01-04,3\n")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "holds no data"),
        (b"date,q\n", "no rows"),
        (b"<html><body>Not found</body></html>", "web page"),
        (b"\x1f\x8b\x08\x00", "archive"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\x89HDF cut short", "not a readable NetCDF"),
        (bytes(range(256)), "not a text file"),
        (b"a,b\n1,2\n3,4\n", "found no times"),
    ],
)
def test_what_is_no_record_says_so(read, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content)


def test_missing_values_are_counted_in_a_note(read):
    codes = ["4", "-9999", "Ice", "NA", "", "-99", "77", "6 E", "<1"]
    text = "date,q\n" + "".join(f"2021-01-0{k},{code}\n" for k, code in enumerate(codes, 1))
    series = read(text, missing=[77], below_detection="half")
    np.testing.assert_array_equal(series.values, [4, *[np.nan] * 6, 6, 0.5])
    assert all(code in series.notes[0] for code in ("-9999 (1)", "Ice (1)", "-99 (1)", "77 (1)"))


def test_a_column_that_marks_values_below_detection(read):
    text = "date,remark,TP\n2021-01-01,<,0.02\n2021-01-02,,0.05\n"
    assert read(text).values.tolist() == [0.02, 0.05]
    assert "`below_detection`" in read(text).notes[0]
    assert read(text, below_detection="half").values.tolist() == [0.01, 0.05]


def test_headings_that_cannot_be_matched_to_columns(read):
    with pytest.raises(InputError, match="4 headings stand above 3 columns"):
        read("Date Water temp Flow\n2021-01-01 4.5 12\n2021-01-02 4.6 13\n")


def test_999_is_a_value_among_its_like(read):
    assert read("date,q\n2021-01-01,870\n2021-01-02,999\n").values[1] == 999


def test_rows_are_sorted_and_overlaps_dropped(read):
    series = read("date,q\n2021-01-03,3\n2021-01-01,1\n2021-01-02,2\n2021-01-01,1\n")
    assert series.values.tolist() == [1, 2, 3]
    assert series.notes == ["dropped 1 row(s) that repeat another"]


def test_stations_and_flags_select_rows(read):
    text = "Site, Date, Q, Grade\nA,2021-01-01,1,ok\nB,2021-01-01,2,ok\nB,2021-01-02,9,bad\n"
    with pytest.raises(InputError, match="Set `station` to one of: 'A', 'B'"):
        read(text)
    assert read(text, station="b", column=" q ").values.tolist() == [2, 9]
    assert read(text, station="B", where={"grade": "ok"}).values.tolist() == [2]


def test_the_hour_that_comes_twice(read):
    times = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    text = "time,q\n" + "".join(f"2021-11-07 {time},{k}\n" for k, time in enumerate(times))
    series = read(text, time_zone="America/Chicago")
    assert series.values.tolist() == list(range(6))
    assert set(np.diff(series.stamps.instants)) == {1800}
    assert series.stamps.standard == -6 * 3600


@pytest.mark.parametrize(
    ("line", "offset"),
    [
        ("# UTC offset: -6", "-06:00"),
        ("utc_offset_seconds,19800", "+05:30"),
        ("Time zone: CET (UTC+1)", "+01:00"),
        ("# Times are local, not UTC", ""),
    ],
)
def test_a_zone_above_the_table(read, line, offset):
    series = read(f"{line}\ntime,q\n2021-01-01 06:00,1\n2021-01-01 07:00,2\n")
    assert labels(series)[0] == "2021-01-01T06:00:00" + offset


def test_a_zone_that_contradicts_the_file(read):
    with pytest.raises(InputError, match="states its own zone"):
        read("time,q\n2021-01-01T06:00Z,1\n2021-01-01T07:00Z,2\n", time_zone="UTC-6")


def test_a_unit_that_contradicts_the_file(read):
    text = "date,Q (cfs)\n2021-01-01,1\n"
    assert read(text, units="ft3/s").units == "cfs"
    with pytest.raises(InputError, match=r"in ft\^3/s according to the file"):
        read(text, units="m^3/s")


@pytest.mark.parametrize("heading", ["Temp (min)", "Temp (DS)", "Temp (US)", "Temp (pH)"])
def test_a_word_in_brackets_is_no_unit(read, heading):
    assert read(f"date,{heading}\n2021-01-01,1\n", units="degC").units == "degC"


def test_31_numbered_stations_are_not_the_days_of_a_month(read):
    rows = [["date", *range(1, 32)], *([f"2021-0{m}-01", *range(1, 32)] for m in (1, 2, 3))]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    assert read(text, column=30).values.tolist() == [30] * 3


def test_a_workbook_with_a_page_of_notes(read):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    page = book.create_sheet("Flow")
    for row in (["Mill gauge"], ["Date", "Q"], [None, "l/s"], [datetime(2021, 1, 1, 6), 1.234]):
        page.append(row)
    book.save(file := io.BytesIO())
    series = read(file.getvalue())
    assert (labels(series), series.units) == (["2021-01-01T06:00:00"], "l/s")
    assert series.values[0] == 1.234
    with pytest.raises(InputError, match=r"no sheet 'Flows'. Did you mean 'Flow'"):
        read(file.getvalue(), sheet="Flows")


def test_a_pattern_joins_files(saved, series_in, tmp_path):
    saved("date,T (°C) S/N 1\n2021-01-02,2\n2021-01-03,3\n", "logger_a.csv")
    saved("date,T (°C) S/N 2\n2021-01-01,1\n2021-01-02,2\n", "logger_b.csv")
    assert series_in(tmp_path, file="logger_*.csv").values.tolist() == [1, 2, 3]


def test_a_changed_file_is_read_again(read):
    assert [read(f"date,q\n2021-01-01,{k}\n").values[0] for k in (1, 2)] == [1, 2]


def test_each_source_reads_a_shared_file_by_its_own_rules(read):
    text = "date;q;grade\n2021-01-01;1.500;A\n2021-01-02;7;B\n2021-01-03;<4;A\n"
    usual = {"column": "q", "decimal": ".", "below_detection": "half"}
    for keys, expected in [
        ({}, [1.5, 7, 2]),
        ({"decimal": ","}, [1500, 7, 2]),
        ({"below_detection": "zero"}, [1.5, 7, 0]),
        ({"missing": 7}, [1.5, np.nan, 2]),
        ({"where": {"grade": "B"}}, [7]),
        ({}, [1.5, 7, 2]),
    ]:
        np.testing.assert_array_equal(read(text, **usual | keys).values, expected)


def test_too_many_bytes_are_refused_unread(series_in, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit for such a file is 256 MiB"):
        series_in(tmp_path, file="huge.csv")


def test_an_endless_netcdf_is_refused_unread(series_in, tmp_path):
    with netCDF4.Dataset(tmp_path / "long.nc", "w") as file:
        file.createDimension("time", 10**10)
        file.createVariable("time", "f8", "time", chunksizes=[1000]).units = "s since 2020-01-01"
    with pytest.raises(InputError, match="limit of 50,000,000"):
        series_in(tmp_path, file="long.nc")


@pytest.mark.parametrize("text", ["2021-01-01,1\n" * 600, "," * 99 + "1\n" + "2021-01-01,1\n" * 20])
def test_too_many_cells_are_refused(read, monkeypatch, text):
    monkeypatch.setattr(cells, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 cells"):
        read(text)


def test_water_years_are_not_taken_for_calendar_years(read):
    with pytest.raises(InputError, match="no calendar year"):
        read("Water Year,Month,Day,Q\n2021,12,14,2.5\n2021,3,15,5\n")


def test_a_ragged_netcdf_is_refused_and_not_pooled(series_in, tmp_path):
    with netCDF4.Dataset(tmp_path / "ragged.nc", "w") as file:
        file.createDimension("station", 2)
        file.createDimension("obs", 4)
        file.createVariable("row_size", "i4", "station").sample_dimension = "obs"
        file.createVariable("time", "f8", "obs").units = "days since 2020-01-01"
    with pytest.raises(InputError, match="ragged array"):
        series_in(tmp_path, file="ragged.nc")

"""A run in a process that has run before sees every edit, and shares nothing with the last."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

import thalweg
from thalweg import Component, Field, InputError, Uses
from thalweg.files import contents

GAIN = 2
RECORD = "date,q (m3/s)\n2000-01-01,{0}\n2000-01-02,{0}\n"


class Gauge(Component):
    discharge = Uses("m^3/s", saved=True)
    reading = Field("m^3/s", "What the gauge shows", saved=True)

    def equations(self):
        self.reading = GAIN * self.discharge


@pytest.fixture
def record(tmp_path):
    (path := tmp_path / "flow.csv").write_text(RECORD.format(3))
    return path


@pytest.fixture
def config(record):
    time = {"start": "2000-01-01", "duration": "1 d"}
    return {"model": Gauge, "time": time, "forcing": {"discharge": record}}


def reading(config):
    return pytest.approx(thalweg.rates(config).reading.item())


def test_an_edited_constant_or_class_is_seen(config, monkeypatch):
    assert reading(config) == 6
    monkeypatch.setitem(globals(), "GAIN", 5)
    assert reading(config) == 15
    monkeypatch.setattr(Gauge.reading, "units", "L/s")
    assert reading(config) == 15_000


def test_an_edited_record_of_the_same_size_and_date_is_seen(config, record):
    assert reading(config) == 6
    before = record.stat()
    record.write_text(RECORD.format(4))
    os.utime(record, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert reading(config) == 8


def test_a_record_edited_while_it_is_read_is_refused_and_not_kept(config, record, monkeypatch):
    def edit_and_read(*arguments, read=contents.read_sheet):
        record.write_text(record.read_text() + "\n")
        return read(*arguments)

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"flow\.csv changed"):
        patch.setattr(contents, "read_sheet", edit_and_read)
        reading(config)
    record.write_text(RECORD.format(3))
    assert reading(config) == 6


def test_one_record_read_in_other_ways_is_read_anew(config, record):
    record.write_text("date,q (m3/s),r (L/s)\n2000-01-01,3,500\n2000-01-02,4,600\n")

    def with_source(start="2000-01-01", **source):
        forcing = {"discharge": {"file": record, "column": "q"} | source}
        return config | {"forcing": forcing, "time": {"start": start, "duration": "1 h"}}

    assert reading(with_source()) == 6
    assert reading(with_source(scale=10)) == 60
    assert reading(with_source(column="r")) == 1
    assert reading(with_source("2000-01-02")) == 8
    first, second = (thalweg.run(with_source(column="r")).attrs["notes"] for _ in range(2))
    assert first == second
    assert first.count("converted from") == 1


def test_threads_set_up_side_by_side():
    def rates(slope):
        return thalweg.rates("necker", set={"parameters.slope": slope})

    slopes = [0.002, 0.004, 0.006, 0.008]
    with ThreadPoolExecutor(len(slopes)) as pool:
        for slope, found in zip(slopes, list(pool.map(rates, slopes)), strict=True):
            xr.testing.assert_identical(found, rates(slope))


def test_results_in_memory_are_their_own_and_like_those_in_a_file(config, tmp_path):
    thalweg.run(config).discharge.values[...] = 0
    result = pickle.loads(pickle.dumps(thalweg.run(config)))
    assert result.discharge.values.ravel() == pytest.approx([3, 3])
    with thalweg.run(config, tmp_path / "run.nc") as stored:
        result.attrs["history"] = stored.attrs["history"]
        xr.testing.assert_identical(result, stored)

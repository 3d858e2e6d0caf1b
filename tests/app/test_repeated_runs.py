"""A run in a process that has run before sees every edit, and shares nothing with the last."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import thalweg
from thalweg import BED, Boundary, Component, Field, Flux, InputError, Option, Parameter, Pool, Uses
from thalweg.coupler import rewiring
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


def test_a_declaration_may_have_another_name_in_another_class(config):
    class Staff(Component):
        discharge = Uses("m^3/s")
        doubled = Gauge.reading

        def equations(self):
            self.doubled = 2 * self.discharge

    assert thalweg.rates(config | {"model": Staff}).doubled.item() == pytest.approx(6)
    assert reading(config) == 6


class Litter(Component):
    kind = Option("leaves", "What lies on the bed")
    litter = Pool("g m^-2", "Litter", substance="carbon", lives=BED, initial=8, name="{kind}")
    bed_area = Parameter(10, "m^2", "Area of the bed")
    decay_rate = Parameter(0.5, "d^-1", "Decay rate", maximum=2)
    sink = "decomposed"

    def equations(self):
        yield Flux("decay", self.litter, Boundary(self.sink), self.decay_rate * self.litter)


def outcome(model, **changes):
    try:
        time = {"start": "2000-01-01", "duration": "2 d"}
        result = thalweg.run({"model": model, "time": time}, set=changes)
    except InputError as error:
        return str(error)
    del result.attrs["history"]
    return result.to_dict()


def test_a_model_is_wired_once_for_any_values(monkeypatch):
    outcome(Litter())
    monkeypatch.delattr(rewiring, "Wiring")
    for rate in (0.5, 1):
        left = outcome(Litter(), **{"parameters.decay_rate": rate})["data_vars"]["leaves"]["data"]
        assert np.ravel(left)[-1] == pytest.approx(8 * np.exp(-2 * rate), rel=1e-2)
    assert "decay_rate" in outcome(Litter(), **{"parameters.decay_rate": 3})


@pytest.mark.parametrize(
    ("edit", "arguments"),
    [
        ((Litter, "sink", "buried"), {}),
        ((Litter, "sink", None), {}),
        ((Litter, "prefix", "old_"), {}),
        ((Litter, "citations", ("A paper",)), {}),
        ((Litter.litter, "meaning", "Dead leaves"), {}),
        ((Litter.litter, "units", "kg m^-2"), {}),
        ((Litter.decay_rate, "default", 0.25), {}),
        ((Litter.decay_rate, "maximum", 0.25), {}),
        (None, {"kind": "wood"}),
        (None, {"names": {"leaves": "needles"}}),
        (None, {"decay_rate": 1}),
    ],
)
def test_an_edit_after_a_run_acts_as_in_a_first_run(edit, arguments, monkeypatch):
    before = outcome(Litter())
    if edit:
        monkeypatch.setattr(*edit)
    after, again = (outcome(Litter(**arguments)) for _ in range(2))
    rewiring._latest.clear()
    assert before != after == again == outcome(Litter(**arguments))


def test_a_list_of_fluxes_that_equations_changed_is_whole_in_the_next_run():
    def seen(forgetful):
        class Watcher(Component):
            losses = thalweg.Fluxes("g d^-1", substance="carbon", target=Boundary("decomposed"))
            seen = Field("g d^-1", "Sum of the losses")

            def equations(self):
                losses = self.losses
                if forgetful:
                    losses.clear()
                self.seen = losses.total

        class Whole(Component):
            def parts(self):
                return {"litter": Litter(), "watcher": Watcher()}

        time = {"start": "2000-01-01", "duration": "1 d"}
        return thalweg.rates({"model": Whole, "time": time}).seen.item()

    assert [seen(True), seen(False)] == [0, pytest.approx(0.5 * 8 * 10)]


def test_a_model_from_python_is_named_for_its_class():
    assert outcome(Litter()) == outcome(Litter)
    assert outcome(Litter)["attrs"]["model"] == "Litter"


def test_a_renaming_is_checked_in_every_run():
    def renaming(name):
        return outcome(Component, components={"bed": {"use": Litter, "names": {name: "needles"}}})

    for _ in range(2):
        assert "needles" in renaming("leaves")["data_vars"]
    for _ in range(2):
        assert "neither provides nor uses leafs. Did you mean 'leaves'" in renaming("leafs")


def test_an_option_may_be_any_object():
    class Kind:
        def __init__(self, name):
            self.name = name

        def __str__(self):
            return self.name

    class AnyLitter(Litter):
        kind = Option(Kind("leaves"), "What lies on the bed")

    for name in ("wood", "bark"):
        assert name in outcome(AnyLitter(kind=Kind(name)))["data_vars"]


def test_an_output_that_cannot_be_made_is_refused_alike_each_time():
    asked = {"output.units": {"leaves": "g m^-3"}}
    first, second = (outcome(Litter(), **asked) for _ in range(2))
    assert first == second
    assert "has no water_volume" in first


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


def test_a_file_that_three_forcings_name_is_summed_once_in_each_run(monkeypatch):
    thalweg.rates("necker")
    summed, checksum = [], contents._checksum
    monkeypatch.setattr(contents, "_checksum", lambda path: summed.append(path) or checksum(path))
    for _ in range(2):
        thalweg.rates("necker")
    assert [path.name for path in summed] == ["forcing_SYNTHETIC.csv"] * 2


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


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("network", {"time.end": "2021-01-04"}),
        ("necker", {"time.end": "1992-01-04", "parameters.slope": {"by_member": [0.004, 0.006]}}),
        ("necker", {"time.end": "1992-01-02", "output.interval": "1234.5 s"}),
        ("trophic-chain", {"time": {"start": "2261-12-01", "duration": 200}}),
        ("trophic-chain", {"time": {"start": "2001-02-25", "duration": 9, "calendar": "360_day"}}),
    ],
)
def test_dates_and_labels_in_memory_are_those_that_xarray_reads(example, changes, tmp_path):
    result = thalweg.run(example, set=changes)
    with thalweg.run(example, tmp_path / "run.nc", set=changes) as stored:
        result.attrs["history"] = stored.attrs["history"]
        xr.testing.assert_identical(result, stored)
        for dataset in (result, stored):
            assert dataset.time_bounds[0, 0].values == dataset.time[0].values
            assert dataset.time_bounds[0, 0].dtype == stored.time.dtype
        result.to_netcdf(tmp_path / "again.nc")
        with thalweg.open_results(tmp_path / "again.nc") as again:
            xr.testing.assert_equal(again, stored)

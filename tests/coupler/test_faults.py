"""What a user is told of a faulty config, component or run."""

import numpy as np
import pytest

import thalweg
from thalweg import (
    BED,
    CARBON,
    DRY_MASS,
    PHOSPHORUS,
    Boundary,
    Component,
    Field,
    Flux,
    InputError,
    Parameter,
    Pool,
    RunError,
    Uses,
    quantity,
    where,
)

MONTH = {"time.end": "1992-02-01"}


def refusal(changes, error=InputError):
    with pytest.raises(error) as caught:
        thalweg.run("necker", set=MONTH | changes)
    return str(caught.value)


class CarbonEater(Component):
    periphyton = Uses("g m^-2", substance=CARBON)


class WrongRate(Component):
    snails = Pool("g m^-2", substance=DRY_MASS, lives=BED, initial=1)
    periphyton = Uses("g m^-2", substance=DRY_MASS)

    def equations(self):
        yield Flux("grazing", self.periphyton, self.snails, self.snails + quantity(1, "d"))


class SecondLight(Component):
    surface_light = Field("W m^-2", "Light")

    def equations(self):
        self.surface_light = quantity(1, "W m^-2")


class Branching(Component):
    depth = Uses("m")
    deep = Field("1", "Whether it is deep")

    def equations(self):
        self.deep = 1 if self.depth > quantity(1, "m") else 0


class Circular(Component):
    egg, hen = Field("1", "Egg"), Field("1", "Hen")
    other = Uses("1", name="hen")

    def equations(self):
        self.egg = self.other
        self.hen = self.egg + 1


class RichSnails(Component):
    snails = Pool("g m^-2", substance=DRY_MASS, lives=BED, initial=1, content={PHOSPHORUS: 0.02})
    periphyton = Uses("g m^-2", substance=DRY_MASS)
    rate = Parameter(0.1, "d^-1", "Grazing")

    def equations(self):
        yield Flux("snail_grazing", self.periphyton, self.snails, self.rate * self.periphyton)


class LateLeak(RichSnails):
    """Balances its phosphorus at first, so that only the run's audit can catch it."""

    nutrient = Uses("g m^-2", name="benthic_nutrient", substance=PHOSPHORUS)
    elapsed_time = Uses("d")

    def equations(self):
        eaten = self.rate * self.periphyton
        yield (grazing := Flux("snail_grazing", self.periphyton, self.snails, eaten))
        share = where(self.elapsed_time < quantity(5, "d"), 0.02 - 0.008, 0)
        reaction = Boundary("assimilation", reaction=True)
        yield Flux("top_up", self.nutrient, reaction, share * eaten, linked_to=grazing)


FAULTS = [
    ({"tilte": "x"}, ["tilte", "unknown key", "title"]),
    ({"parameters.slop": 0.01}, ["parameters.slop", "slope"]),
    ({"parameters.reach_length": "3 kg"}, ["parameters.reach_length", "kg"]),
    ({"parameters.albedo": 1.5}, ["albedo", "1.5", "at most 1"]),
    ({"solver.methd": "euler"}, ["solver.methd", "method"]),
    ({"forcing.discharge": "-2 m^3/s"}, ["forcing.discharge", "-2"]),
    ({"output.variables": ["perifyton"]}, ["perifyton", "periphyton"]),
    ({"components.eater": CarbonEater}, ["eater", "carbon", "dry_mass"]),
    ({"components.wrong": WrongRate}, ["wrong", "cannot add g m^-2 and d", "test_faults.py"]),
    ({"components.lamp": SecondLight}, ["surface_light", "lamp", "light"]),
    ({"components.temperature": False}, ["nothing provides growth_factor"]),
    ({"components.branching": Branching}, ["branching", "where"]),
    ({"components.circular": Circular}, ["circular.egg", "circle"]),
]
OTHERS = [
    ({"time.end": "1999-01-01"}, ["forcing.discharge", "1994-12-31", "repeat"]),
    ({"parameters.slope": float("nan")}, ["slope"]),
    ({"parameters.slope": {"by_reach": [0.1, 0.2]}}, ["parameters.slope", "2"]),
    ({"network.reaches": 10**9}, ["network"]),
    ({"format_version": 2}, ["format_version", "newer"]),
    ({"title": ["a", "b"]}, ["title", "text"]),
    ({"network": 4}, ["network", "must be a table"]),
    ({"time.duration": True}, ["time.duration", "span of time"]),
    ({"solver.coupling_step": "1e-6 s"}, ["solver.coupling_step", "at least"]),
    ({"output.times": [float("nan")]}, ["output.times"]),
    ({"parameters.reach_length": True}, ["reach_length", "not true"]),
    ({"parameters.slope": {"by_reach": {"1": [1, 2]}}}, ["slope", "one value"]),
    ({"parameters.slope": {"column": 3}}, ["slope", "text"]),
    ({"components.light": {"names": {"surface_light": 1}}}, ["light.names"]),
    ({"components.light": {"use": "clear-sky", "names": {"albedi": "x"}}}, ["albedi", "albedo"]),
    ({"model": "two_zones"}, ["two-zone"]),
    ({"components.snails": RichSnails}, ["snail_grazing", "makes phosphorus"]),
]


@pytest.mark.parametrize(("changes", "words"), FAULTS + OTHERS, ids=str)
def test_a_fault_is_named_with_its_file(changes, words):
    message = refusal(changes)
    for word in ["config.toml", *words]:
        assert word in message


def test_all_faults_come_in_one_message():
    message = refusal({key: value for changes, _ in FAULTS for key, value in changes.items()})
    assert [words for _, words in FAULTS if not all(word in message for word in words)] == []


def test_a_leak_that_starts_later_stops_the_run():
    message = refusal({"components.snails": LateLeak}, RunError)
    assert "total_phosphorus budget of reach 1 does not close" in message


class Draining(Component):
    stock = Pool("g", substance=DRY_MASS, lives=BED, initial=10)
    loss = Parameter(1, "g d^-1", "Goes on when nothing is left")
    growth = Parameter(0, "g^-1 d^-1", "Blows up in a finite time")

    def equations(self):
        yield Flux("draining", self.stock, Boundary("away"), self.loss)
        yield Flux("growing", Boundary("nowhere"), self.stock, self.growth * self.stock**2)


def drain(**parameters):
    time = {"start": "2000-01-01", "duration": "20 d"}
    return thalweg.run({"model": Draining, "time": time, "parameters": parameters})


def test_an_emptied_pool_is_not_clipped():
    with pytest.raises(RunError, match=r"reach 1 at 2000-01-11.*stock is being drawn below zero"):
        drain()


def test_a_blow_up_stops_with_its_time():
    with pytest.raises(RunError, match=r"2000-01-0[56].*stock"):
        drain(loss=0, growth=0.02)


def test_one_failed_member_does_not_stop_the_others():
    result = drain(loss={"by_member": [0.1, 1.05, 0.2]}).isel(reach=0)
    np.testing.assert_allclose(result.stock[-1], [8, np.nan, 6])
    assert np.isfinite(result.stock[9, 1])
    assert [bool(reason) for reason in result.failure.values] == [False, True, False]


@pytest.mark.parametrize(("calendar", "days"), [("standard", 731), ("360_day", 720)])
def test_a_duration_in_years_follows_the_calendar(calendar, days):
    time = {"start": "2000-01-01", "duration": "2 years", "calendar": calendar}
    result = thalweg.run({"model": Draining, "time": time, "parameters": {"loss": 0}})
    assert len(result.time) == days + 1


@pytest.mark.parametrize("name", [None, ""])
def test_a_boundary_needs_a_name(name):
    with pytest.raises(thalweg.InputError, match="a Boundary takes a name"):
        Boundary(name)

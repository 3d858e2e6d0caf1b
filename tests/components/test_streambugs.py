"""Streambugs against the output of the authors' R package, and against closed forms."""

import json
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import thalweg
from thalweg import configs, running
from thalweg.coupler import graph, probing
from thalweg.coupler.solver.kernel import compile_kernel

TESTS = Path(__file__).parents[1]
SCRIPT = TESTS / "streambugs_case.py"
cases = SimpleNamespace(**runpy.run_path(str(SCRIPT)))
GOLDEN = ("toy_web", "seasonal", "extensions", "web30_four_sites")
YEAR = 365.25


def golden(name):
    return json.loads((TESTS / "golden" / "streambugs" / f"{name}.json").read_text())


def set_up(inputs, folder, **changes):
    return configs.prepare(configs.read(cases.config_of(inputs, folder), changes))


def derivatives(setup, names):
    """In g/m/yr, as [site][state]."""
    states = {state.name: state.change for state in setup.system.states}
    found = graph.evaluate((states[name] for name in names), probing.conditions(setup, 0.0))
    per_reach = np.stack(np.broadcast_arrays(*found), axis=-1)[0]
    return per_reach * YEAR / setup.values["reach_length"].T


def diets(inputs, folder):
    """What each taxon eats at the start, when it spurns nothing."""
    taxa = [taxon | {"preference": {}} for taxon in inputs["invertebrates"]]
    rates = thalweg.rates(cases.config_of(inputs | {"invertebrates": taxa}, folder))
    foods = [*cases.states(inputs), "C_SusPOM"]
    return {
        taxon: [
            food.removeprefix("C_")
            for food in foods
            if (name := f"{taxon}_eats_{food}") in rates and rates[name].any()
        ]
        for taxon in (one["name"] for one in inputs["invertebrates"])
    }


@pytest.mark.parametrize("name", GOLDEN)
def test_yields_diets_trait_factors_and_derivatives(name, tmp_path):
    case = golden(name)
    inputs, expected, close = case["inputs"], case["expected"], case["tolerance"]["algebraic"]
    setup = set_up(inputs, tmp_path)
    rates = running.rates_of(setup).isel(member=0)

    renamed = {"death_algae": "algae_death", "death_invertebrates": "invertebrates_death"}
    for kind, value in expected["yields"].items():
        np.testing.assert_allclose(rates[f"{renamed.get(kind, kind)}_yield"], value, **close)
    assert diets(inputs, tmp_path) == expected["diet"]
    for trait, values in expected["trait_factors_t0"].items():
        found = [rates[f"{taxon['name']}_f_{trait}"] for taxon in inputs["invertebrates"]]
        np.testing.assert_allclose(np.transpose(found), values, **close)
    names = expected["states"]
    np.testing.assert_allclose(derivatives(setup, names), expected["dBdt_t0"], **close)

    time = case["probe"]["t"]
    setup = set_up(inputs | {"times": [time, time + 1]}, tmp_path)
    width = (running.rates_of(setup).bed_area / setup.values["reach_length"]).values
    probe = np.transpose(case["probe"]["B"]) / width
    starts = {f"parameters.{x}.D0": list(row) for x, row in zip(names, probe, strict=True)}
    setup = configs.prepare(setup.written.changed(starts))
    np.testing.assert_allclose(derivatives(setup, names), expected["dBdt_probe"], **close)


def assert_trajectory(case, result):
    found = cases.per_metre(result, case["expected"]["states"])
    np.testing.assert_allclose(found, case["expected"]["B"], **case["tolerance"]["trajectory"])
    assert result.attrs["budget_residual"] < 1e-12


@pytest.mark.parametrize(
    "name", ["extensions", *(pytest.param(x, marks=pytest.mark.slow) for x in GOLDEN[1::2])]
)
def test_golden_trajectories(name):
    case = golden(name)
    assert_trajectory(case, cases.run(case["inputs"]))


def test_the_default_method_meets_the_golden_trajectory_too():
    case = golden("toy_web")
    tight = {"method": "rosenbrock", "relative_tolerance": 1e-9, "tolerance_factor": 1e-5}
    assert_trajectory(case, cases.run(case["inputs"], solver=tight))


@pytest.mark.slow
def test_the_authors_swiss_example(data, tmp_path):
    case = json.loads((data / "streambugs" / "swiss_example.json").read_text())
    assert diets(case["inputs"], tmp_path) == case["expected"]["diet"]
    assert_trajectory(case, cases.run(case["inputs"]))


@pytest.mark.slow
def test_the_script_prints_biomass_as_json():
    path = TESTS / "golden" / "streambugs" / "toy_web.json"
    printed = subprocess.run([sys.executable, SCRIPT, path], capture_output=True, check=True)
    case = golden("toy_web")
    close = case["tolerance"]["trajectory"]
    np.testing.assert_allclose(json.loads(printed.stdout), case["expected"]["B"], **close)


def test_the_example_is_the_golden_community(tmp_path):
    case = golden("web30_four_sites")
    rounded = {
        "parameters.algae_parameters.i0": 4.15e9,
        "parameters.invertebrate_parameters.i0": 1.1e16,
    }
    setup = configs.prepare(configs.read("streambugs", rounded))
    names = [name.replace("Periphyton", "Biofilm") for name in case["expected"]["states"]]
    np.testing.assert_allclose(derivatives(setup, names), case["expected"]["dBdt_t0"], rtol=1e-9)


def config(folder, taxa, sites=None, **parameters):
    (folder / "taxa.csv").write_text(taxa, encoding="utf-8")
    found = {"model": "streambugs", "parameters": {"taxa": str(folder / "taxa.csv"), **parameters}}
    if sites:
        (folder / "sites.csv").write_text(sites, encoding="utf-8")
        found["network"] = {"file": str(folder / "sites.csv")}
    return found


HEAD = "taxon,M,feeding"
GRADED = {"trait_mode": "graded"}
FILTERER = "taxon,M,feeding,K_food\nSimulium,0.001,filterer,0.0005\n"
ENDS = {"output.times": ["100 julian_year"]}


@pytest.mark.parametrize(
    ("form", "biomass"), [("monod", lambda x: 1 / x - 1), ("blackman", lambda x: 2 * (1 - x))]
)
def test_a_filterer_settles_where_growth_meets_its_losses(form, biomass, tmp_path):
    result = thalweg.run(config(tmp_path, FILTERER, self_inhibition=form), set=ENDS)
    crowding = (2.5 + 0.7) / (5 * 0.0045 / (0.0045 + 0.0005))
    assert result.Simulium[-1].item() == pytest.approx(biomass(crowding), rel=1e-6)
    assert result.Simulium_abundance[-1].item() == pytest.approx(
        biomass(crowding) / 0.001, rel=1e-6
    )


@pytest.mark.parametrize("form", ["monod", "blackman"])
def test_no_capacity_and_no_food_give_no_growth(form, tmp_path):
    taxa = "taxon,M,feeding,h_dens,D0\nCramped,1 mg,scraper,0,0\nSmall,0.5 mg,predator,1,1\n"
    rates = thalweg.rates(config(tmp_path, taxa, self_inhibition=form))
    assert rates.Cramped_growth.item() == rates.Small_growth.item() == 0


def test_a_taxon_comes_back_from_next_to_nothing(tmp_path):
    given = config(tmp_path, FILTERER, **{"Simulium.D0": 1e-200})
    net = thalweg.rates(given).Simulium_basal_rate.item() * (5 * 0.9 - 3.2)
    times = [f"{np.log(10) * decades / net} d" for decades in (100, 195, 230)]
    result = thalweg.run(given, set={"output.times": times, "time.duration": times[-1]}).isel(
        reach=0
    )
    np.testing.assert_allclose(result.Simulium[1:3], [1e-100, 1e-5], rtol=0.1)
    assert result.Simulium[3] == pytest.approx(4.5 / 3.2 - 1, rel=1e-3)
    assert result.attrs["budget_residual"] < 1e-12


def test_a_dying_taxon_stays_above_zero_on_its_exponential(tmp_path):
    given = config(tmp_path, FILTERER, C_SusPOM=0)
    loss = thalweg.rates(given).Simulium_basal_rate.item() * 3.2
    result = thalweg.run(given, set={"output.times": [f"{400 / loss} d"]})
    assert np.log(result.Simulium[-1].item()) == pytest.approx(-400, abs=0.5)


def test_members_have_their_own_food_webs_and_share_one_kernel(tmp_path):
    taxa = "taxon,M (mg),feeding\nPrey,1,scraper\nHunter,2,predator\n"
    output = {"output.variables": ["Hunter", "Hunter_eats_Prey"], **ENDS}
    masses = {"Hunter.M": {"by_member": [0.5, 1, 2], "units": "mg"}}
    result = thalweg.run(config(tmp_path, taxa, **masses), set=output).isel(time=-1, reach=0)
    assert (result.Hunter_eats_Prey > 0).values.tolist() == [False, False, True]

    compiled = compile_kernel.cache_info().misses
    masses = {"Hunter.M": {"by_member": [3, 4, 5], "units": "mg"}}
    thalweg.run(config(tmp_path, taxa, **masses), set=output)
    assert compile_kernel.cache_info().misses == compiled

    alone = thalweg.run(config(tmp_path, taxa), set=output).isel(time=-1, reach=0)
    assert alone.Hunter_eats_Prey.item() == result.Hunter_eats_Prey[2].item()


def test_habitats_are_sites_with_a_share_of_the_bed(tmp_path):
    sites = "site,width (m),length,area_share\nwhole,4,100,1\nriffle,4,100,0.25\n"
    result = thalweg.run(config(tmp_path, FILTERER, sites), set=ENDS).isel(time=-1)
    assert result.bed_area.values.tolist() == [400, 100]
    assert result.Simulium[0].item() == pytest.approx(result.Simulium[1].item(), rel=1e-9)


def test_a_taxon_may_have_its_own_value_of_a_group_parameter(tmp_path):
    taxa = "taxon,M,feeding,f_resp\nUsual,0.001,scraper,\nThrifty,0.001,scraper,1.25\n"
    rates = thalweg.rates(config(tmp_path, taxa))
    assert rates.Thrifty_respiration.item() == pytest.approx(rates.Usual_respiration.item() / 2)


def test_tables_as_people_keep_them(tmp_path):
    plain = config(
        tmp_path,
        f"{HEAD},temperature,sensitive\nBaetis_sp,0.0005,scraper collector,very_cold,true\n",
        "site,T,C_P,litter_input,temperature_class,contaminated\nA,10.5,0.02,365.25,cold,true\n",
    )
    expected = thalweg.rates(plain)
    taxa = pd.DataFrame(
        {
            "Genus": ["Baetis sp."],
            "Family": ["Baetidae"],
            "M [mg]": [0.5],
            "Feeding": ["Scraper, Collector"],
            "Temperature": ["very cold"],
            "Sensitive": ["yes"],
        }
    )
    taxa.to_excel(tmp_path / "taxa.xlsx", index=False)
    (tmp_path / "sites.csv").write_text(
        "Site;Stream;T (°C);C_P (µg/L);Litter input (g/m2/d);Temperature class;Contaminated\n"
        "A;Mühlbach;10,5;20;1;Cold;1\n",
        encoding="cp1252",
    )
    found = thalweg.rates(plain, set={"parameters.taxa": str(tmp_path / "taxa.xlsx")})
    assert found.Baetis_sp_habitat_factor.item() == 0.01
    assert found.Baetis_sp_stress_factor.item() == 6
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-12)


def test_classes_set_in_the_config_overrule_the_sites(tmp_path):
    taxa = "taxon,M,feeding,current\nA,0.001,scraper,rhb\n"
    sites = "site,current_class\nup,high\ndown,high\n"
    for classes, factors in (("slow", [1e-5, 1e-5]), (["moderate", "high"], [0.1, 1])):
        rates = thalweg.rates(config(tmp_path, taxa, sites, current_class=classes))
        assert rates.A_f_current.values.tolist() == [factors]


@pytest.mark.parametrize(
    ("taxa", "sites", "parameters", "message"),
    [
        (
            f"{HEAD}\nA,1,scrapper\n",
            None,
            {"A.M": 2},
            "line 2, column 'feeding'.*Did you mean 'scraper'",
        ),
        (f"{HEAD}\nA,1,scraper\nB,,scraper\n", None, {}, "line 3, column 'M': B needs a value"),
        (f"{HEAD}\nA,1,scraper\nB,1,\n", None, {}, "line 3, column 'feeding': B needs a value"),
        (f"{HEAD}\nA,1,scraper\nA,2,scraper\n", None, {}, "line 3.*A is listed twice"),
        (f"{HEAD}\nA,-1,scraper\n", None, {}, "A_M: must be above 0"),
        ("taxon,feeding\nA,scraper\n", None, {}, "needs a column 'M'"),
        (f"{HEAD},K_fod\nA,1,scraper,2\n", None, {}, "'K_fod' is not known. Call it 'K_food'"),
        (f"{HEAD},preference_Moss\nA,1,scraper,2\n", None, {}, "there is no food 'Moss'"),
        (f"{HEAD},current\nA,1,scraper,rhp\n", None, {}, "need each site's current_class"),
        (f"{HEAD},current_at_0\nA,1,scraper,1\n", None, {}, "gives its traits the other way"),
        (f"{HEAD},current_at_0\nA,1,scraper,7\n", None, GRADED, "7 is not from 0 to 1"),
        (f"{HEAD},current_at_0,current_at_1\nA,1,scraper,,1\n", None, GRADED, "all its scores"),
        (
            f"{HEAD},sensitive\nA,1,scraper,yes\n",
            "site,contaminated\nX,unknown\n",
            {},
            "contaminated of site X",
        ),
        (FILTERER, "site,T\nX,10\nY,1O\n", {}, "Column 'T' has no number for reach Y"),
        (FILTERER, "site,T,C_P\nX,10,1\nY,,1\n", {}, "Column 'T' has no number for reach Y"),
        (FILTERER, "site,f_shad\nX,0.5\n", {}, "Call it 'f_shade'"),
        (FILTERER, "site,f_shade\nX,50\n", {}, "f_shade: must be at most 1"),
        (FILTERER, None, {"stoichiometry.composition.CPOM.N": 0.01}, "shredder_yield .* above 0"),
    ],
)
def test_faults_are_named(taxa, sites, parameters, message, tmp_path):
    with pytest.raises(thalweg.InputError, match=message) as raised:
        thalweg.rates(config(tmp_path, taxa, sites, **parameters))
    assert len(raised.value.faults) == 1


def test_the_community_replaces_the_consumers_of_the_river_model():
    changes = {"components.consumers.use": "streambugs-community"}
    rates = thalweg.rates("river", set=changes)
    for link in (
        "scrapers_eats_periphyton",
        "collectors_eats_fine_detritus",
        "predators_eats_scrapers",
    ):
        assert (rates[link] > 0).all()

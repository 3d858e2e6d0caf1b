"""Stream ecosystem models, from one reach to a river network.

import thalweg
result = thalweg.run("necker")
thalweg.report.plot_series(result).show()
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thalweg import report as report
    from thalweg.coupler import *  # noqa: F403
    from thalweg.exporting import export as export
    from thalweg.files.errors import InputError as InputError
    from thalweg.files.errors import RunError as RunError
    from thalweg.files.errors import ThalwegError as ThalwegError
    from thalweg.model import Model as Model
    from thalweg.results.annual import annual as annual
    from thalweg.results.reading import open_results as open_results
    from thalweg.running import rates as rates
    from thalweg.running import run as run
    from thalweg.studies.calibration import calibrate as calibrate
    from thalweg.studies.forecasts import forecast as forecast
    from thalweg.studies.occurrence import occurrence as occurrence
    from thalweg.studies.scenarios import scenarios as scenarios
    from thalweg.studies.sensitivity import sensitivity as sensitivity

# Names are imported on first use, so that the command line starts at once.
_HOMES = {
    "InputError": "files.errors",
    "Model": "model",
    "RunError": "files.errors",
    "ThalwegError": "files.errors",
    "annual": "results.annual",
    "calibrate": "studies.calibration",
    "export": "exporting",
    "forecast": "studies.forecasts",
    "occurrence": "studies.occurrence",
    "open_results": "results.reading",
    "rates": "running",
    "run": "running",
    "scenarios": "studies.scenarios",
    "sensitivity": "studies.sensitivity",
}


def _component_names() -> list[str]:
    return list(import_module("thalweg.coupler").__all__)


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_component_names()])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return globals().setdefault(name, import_module("importlib.metadata").version("thalweg"))
    if name == "__all__":
        return __dir__()
    if name == "report":
        return import_module("thalweg.report")
    if name in _HOMES:
        return getattr(import_module(f"thalweg.{_HOMES[name]}"), name)
    # `from thalweg import submodule` asks here first, and must not load the coupler.
    if not _is_submodule(name) and name in _component_names():
        return getattr(import_module("thalweg.coupler"), name)
    raise AttributeError(f"module 'thalweg' has no attribute {name!r}")


def _is_submodule(name: str) -> bool:
    return (
        name.startswith("_")
        or import_module("importlib.util").find_spec(f"thalweg.{name}") is not None
    )


# bmi-tester looks for `thalweg:Model` in the module's dictionary, and so misses a lazy name.
if "bmi_tester" in sys.modules:
    globals()["Model"] = __getattr__("Model")

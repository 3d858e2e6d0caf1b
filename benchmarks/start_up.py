"""A whole `thalweg run necker`, against importing the libraries that it needs."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from measuring import Ratio, best_time, in_turns


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        # An editable install has no bytecode unless Python may write it.
        caches = {"THALWEG_CACHE": folder, "NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""}

        def python(*words: str) -> None:
            command, environment = [sys.executable, *words], os.environ | caches
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

        run = partial(python, "-m", "thalweg", "run", "necker")
        first, _ = best_time(run, 1)
        importing = partial(python, "-c", "import xarray, pint, numba")
        again, imports = in_turns([run, importing], 8).min(axis=0)
    detail = (
        f"{again:.2f} s; the imports {imports:.2f} s; a first run, which compiles, {first:.1f} s"
    )
    work = "A second `thalweg run necker`: time over importing xarray, pint and numba"
    return [Ratio(work, again / imports, "at most", 3, detail)]

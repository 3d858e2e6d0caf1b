"""From a `[network]` table to a Network."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from thalweg.files.errors import Faults, InputError
from thalweg.files.text import checksum
from thalweg.grids import linking
from thalweg.grids.attributes import ATTRIBUTES
from thalweg.grids.columns import Reading, is_recognised, read_columns
from thalweg.grids.filling import check_values, fill_gaps
from thalweg.grids.network import Column, Network
from thalweg.grids.sheets import MAP_SUFFIXES, Arrays, Shapes, open_sheets
from thalweg.grids.source import NetworkSource

__all__ = ["NetworkSource", "is_network", "read_network"]

# Agencies' slopes come from elevation grids, and exceed 1 in a few very short reaches.
STEEPEST_PUBLISHED = 10.0
PEEK = 1 << 16  # bytes of a long table that are enough to find its header


def read_network(source: NetworkSource, folder: Path | str = ".") -> Network:
    """The network that `source` describes; its file is looked for from `folder`."""
    if isinstance(source.data, pd.DataFrame):
        return _build(read_columns([Arrays.from_frame(source.data)], source), source)
    if source.file is None:
        network = Network.series(source.reaches or 1) if source.data is None else source.data
        if source.data is not None:
            _check_ready_made(network)
        if not source.connected:
            none = np.empty(0)
            network = replace(network, upstream=none, downstream=none, fraction=none)
        return network if source.outlet is None else network.above(source.outlet)
    path = Path(folder) / source.file.expanduser()
    try:
        network = _build(read_columns(open_sheets(path, source), source), source)
    except InputError as error:
        named = (fault if path.name in fault else f"{path}: {fault}" for fault in error.faults)
        raise InputError(*named) from error
    return replace(network, checksums=_checksums(path, source.file))


def is_network(path: Path | str) -> bool:
    """Whether the file lists reaches and their links, judged by its column names alone.

    Any map counts, since it cannot be a time series: `read_network` says what it lacks.
    """
    path = Path(path)
    if path.suffix.lower() in MAP_SUFFIXES:
        return path.exists()
    try:
        if path.suffix.lower() not in (".csv", ".tsv", ".txt") or path.stat().st_size < PEEK:
            return is_recognised(open_sheets(path, NetworkSource()))
        with TemporaryDirectory() as folder, path.open("rb") as file:
            start = file.read(PEEK)
            start = start[: max(map(start.rfind, (b"\n", b"\r"))) // 2 * 2]  # even, for UTF-16
            (sample := Path(folder) / path.name).write_bytes(start)
            return is_recognised(open_sheets(sample, NetworkSource()))
    except (InputError, OSError):
        return False


def _build(reading: Reading, source: NetworkSource) -> Network:
    faults, published = reading.faults, reading.format.published
    rows = linking.distinct_rows(reading.roles, faults)
    if not len(rows):
        faults.raise_if_any()
    as_filed, minor = linking.link(reading.roles, rows, source, published, faults)
    as_filed = replace(
        as_filed,
        attributes={k: v[rows] for k, v in reading.roles.items() if k in ATTRIBUTES},
        columns={k: Column(c.values[rows], c.units) for k, c in reading.columns.items()},
        labels={k: cells[rows] for k, cells in reading.labels.items()},
        notes=reading.notes + as_filed.notes,
    )
    as_filed = _place(as_filed, reading.sheet.shapes(), rows)
    network = linking.split(as_filed, minor, source, faults)
    if all(_is_acyclic(each, faults) for each in (as_filed, network)):
        _settle_areas(as_filed, reading, rows)
        if network is not as_filed:
            network = _reroute(as_filed, network)
    if source.outlet is not None:
        with faults.at("outlet"):
            whole, network = len(network), network.above(source.outlet)
            network.notes.append(f"Cut at reach {source.outlet}: {len(network):,} of {whole:,}.")
    check_values(network, faults, STEEPEST_PUBLISHED if published else ATTRIBUTES["slope"].maximum)
    faults.raise_if_any()
    if not (source.splits or source.minor_fraction) and (
        count := np.count_nonzero(network.flags.get("minor_divergences", 0))
    ):
        network.notes.append(f"All flow keeps to the main path at {count:,} minor divergences.")
    for name in ("length", "slope") if source.connected else ():
        if np.isnan(network.attributes.get(name, np.nan)).all():
            network.notes.append(f"No reach has a {name}, so the model's own applies to all.")
    return fill_gaps(network, source.min_slope, source.min_width)


def _check_ready_made(network: Network) -> None:
    faults = Faults()
    linking.distinct_rows({"id": network.ids}, faults)
    _is_acyclic(network, faults)
    check_values(network, faults, STEEPEST_PUBLISHED)
    if (over := np.bincount(network.upstream, network.fraction, len(network)) > 1 + 1e-9).any():
        faults.add(f"Fractions add up to over 1 at {network.name(over)}.")
    faults.raise_if_any()


def _is_acyclic(network: Network, faults: Faults) -> bool:
    with faults.at():
        return len(network.levels) > 0
    return False


def _place(network: Network, shapes: Shapes, rows: np.ndarray) -> Network:
    """Add the lines, and take from them the positions and lengths that the columns lack."""
    if shapes.note:
        network.notes.append(shapes.note)
    lines = None if shapes.lines is None else shapes.lines.take(rows)
    points = None if shapes.points is None else shapes.points[rows]
    if lines is not None:
        lines = lines.pointing_downstream(network.upstream, network.downstream)
        points = lines.midpoints()
        length = network.attributes.get("length", np.full(len(network), np.nan))
        if gaps := np.count_nonzero(np.isnan(length)):
            network.attributes["length"] = np.where(np.isnan(length), lines.lengths(), length)
            network.notes.append(f"Length missing, and measured on the map: {gaps:,} reaches.")
    if points is not None and not network.attributes.keys() >= {"longitude", "latitude"}:
        network.attributes.update(longitude=points[:, 0], latitude=points[:, 1])
    return replace(network, geometry=lines)


def _settle_areas(network: Network, reading: Reading, rows: np.ndarray) -> None:
    """Find drainage areas in whichever column can give them, and say if they shrink downstream."""

    def shrinks(area: np.ndarray) -> np.ndarray:
        return area < 0.99 * network.inflow(area)  # with room for rounding

    if "drainage_area" in network.attributes:
        if (odd := shrinks(network.attributes["drainage_area"])).any():
            network.notes.append(
                f"Drainage area is less than that above it at {network.name(odd)}."
            )
    elif "local_area" in reading.roles:
        local = reading.roles["local_area"][rows]
        if (local < 0).any():
            reading.faults.add(f"local_area is negative at {network.name(local < 0)}.")
        network.attributes["drainage_area"] = network.accumulate(np.maximum(local, 0))
    elif "some_area" in reading.roles:
        area = reading.roles["some_area"][rows]
        if shrinks(area).any():
            network.notes.append("The area column is not used. Is it `columns.local_area`?")
        else:
            network.attributes["drainage_area"] = area
            network.notes.append("The area column grows downstream, and is read as drainage area.")


def _reroute(as_filed: Network, network: Network) -> Network:
    """Carry what each reach adds to the file's areas and flows down the links now followed."""
    attributes = dict(as_filed.attributes)
    for name in ("drainage_area", "mean_flow"):
        if name not in attributes:
            continue
        total = attributes[name]
        if np.isnan(total).any():
            if not np.isnan(total).all():
                raise InputError(
                    f"To split flow, {name} is needed at {network.name(np.isnan(total))}."
                )
            continue
        rerouted = network.accumulate(total - as_filed.inflow(total))
        if short := np.count_nonzero((rerouted < -1e-9) & (total >= 0)):
            network.notes.append(f"Splits leave no {name} to cover a loss: {short:,} reaches.")
        attributes[name] = np.where(total < 0, total, np.maximum(rerouted, 0))
        network.notes.append(f"{name} is summed anew along the splits.")
    return replace(network, attributes=attributes)


def _checksums(path: Path, shown: Path) -> dict[str, str]:
    """SHA-256 of each file that was read, by its path as the config gives it."""
    if path.is_dir():
        files = {shown / part.name: part for part in sorted(path.iterdir()) if part.is_file()}
    else:
        beside = (".dbf", ".prj", ".DBF", ".PRJ") if path.suffix.lower() == ".shp" else ()
        files = {shown: path} | {
            shown.with_suffix(part.suffix): part
            for part in sorted(path.parent.iterdir() if beside else ())
            if part.stem == path.stem and part.suffix in beside
        }
    return {name.as_posix(): checksum(part) for name, part in files.items()}

"""The variables of a table: its columns or, in long format, the groups of its rows."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thalweg.files import preamble
from thalweg.files.cells import is_value
from thalweg.files.dates import Stamps, is_date, is_time_of_day
from thalweg.files.errors import InputError
from thalweg.files.headers import implied_unit, key, stated_unit, unit_cell, without_brackets
from thalweg.files.layout import Block
from thalweg.files.numbers import without_unit
from thalweg.files.readings import FLAGGED, Column, Filter, Rules
from thalweg.files.variables import Rows, Series, Variable, station_key

# The parts that columns play in a long table, each with its names from the likeliest down.
_ROLES = {
    "station": [
        r"(reach|feature|link|seg|segment|flowpath)(id|no|idnat)?|comid|nhmseg",
        r"(.*station|(monitoring)?(site|location)|gauge|gage|logger|messstelle|.*samplingpoint)s?"
        r"(id|identifier|no|nr|num|number|nummer|code|reference|notation)"
        r"|(code?|codigo|cd|id|num)(station.*|site|sensore?|estacion|poste)|estacaocodigo|staid|stn",
        r"station|site|gauge|gage|location|logger|sensor|messstelle|serial(no|number)?"
        r"|(station|site|location)s?name",
        r"pegel|estacion|estacao|stazione|stasjon|meetpunt",
    ],
    "quantity": [
        r"(result)?characteristic(name)?"
        r"|(lb\w*)?(param|paramet(er|re|ro)|variable|analyte|.*determinand|constituent|indicator)"
        r"(name|label)?",
        r"(parm|param|parameter|variable)(cd|code|id)|measure(ment)?|quantity",
    ],
    "fraction": [r"(result)?(sample)?fraction(text)?|statistic(id)?|statcd"],
    "unit": [
        r"(result|value|resultmeasure|meas|measure|determinand|parameter|variable|sym)?(measure)?"
        r"(units?|uom|einheit|unit[ea]|unidade?|enhe[td]|eenheid)"
        r"(code|name|label|symbol|ofmeasure|mesure)?"
    ],
    "value": [
        r"resultmeasure(value)?|(result|data|meas)?(observed)?value|result(va|at|ado)?|rsana"
        r"|wert|messwert|valeur|valore?|(numerieke)?waarde"
    ],
}
_FLAG = re.compile(
    r"(^|[\W_])(cd|code|flags?|qc|qa|qf|qual\w*|sym(bol)?|statu[st]|grade|approval|remarks?|id"
    r"|lat|lon|latitude?|longitude?|easting|northing)( #\d+)?$"
    r"|^(#|no\.?|nr\.?|n°|index|row|record|unnamed.*|column 1|(q[cfn]|code)_.*|quality.*|flag.*"
    r"|interpolation type)$",
    re.IGNORECASE,
)
_OF_THE_TABLE = re.compile(
    r"value|data|wert|val[eo]u?r|mean|mittel|max|min|average|column\d|original|calculated|corrected"
)


@dataclass(kw_only=True, eq=False)
class TableVariable(Variable):
    column: Column
    rows: dict[str | None, Rows]

    def holds(self, station: str | None) -> bool:
        return station in self.rows

    def series(self, station: str | None = None) -> Series:
        rows = self.rows[station]
        values, notes, faults = self.column.read(rows)
        notes = [*self.column.block.notes, *self.stamps.notes, *notes]
        return Series(self.name, self.stamps[rows], values, self.units, notes, faults)

    def beside(self, other: Variable) -> Variable | None:
        if isinstance(other, TableVariable) and other.stamps is self.stamps:
            return replace(self, rows=other.rows, stations=other.stations)
        return None


def table_variables(
    block: Block, stamps: Stamps, taken: set[int], rules: Rules, station: str | None
) -> list[Variable]:
    """The variables of a block whose `taken` columns give the time, all at `station` if given."""
    rows = _selected_rows(block, rules.where)
    block = _with_units_parted(block, taken)
    free = [k for k in range(len(block.names)) if k not in taken]
    roles = _find_roles(block, free, stamps)
    numeric = [k for k in free if k not in roles.values() or k == roles.get("value")]
    numeric = [k for k in numeric if _is_numeric(block, k)]
    plain = {k for k in numeric if not _is_aside(block, k, min(taken))} or set(numeric)
    if roles.get("value") in numeric and roles.keys() & {"quantity", "unit"}:
        plain = {roles["value"]}
    labels = {role: block.columns[k] for role, k in roles.items() if role != "value"}
    if (named := labels.get("station")) and named[0] and named.count("") >= len(named) / 2:
        # A station that is named on its first row only, as a merged cell leaves it.
        rows_named = np.maximum.accumulate([row * bool(cell) for row, cell in enumerate(named)])
        labels["station"] = [named[row] for row in rows_named]
    if station and "station" not in labels:
        labels["station"] = [station] * len(block.lines)
    everything = _by_station(rows, labels.get("station"))
    kinds = _by_kind(rows, labels) if labels.keys() - {"station"} else {}
    common = preamble.common_unit(block.preamble)

    variables: list[Variable] = []
    for k in numeric if len(rows) else []:
        heading = block.names[k]
        description, described_unit = (
            preamble.describe(heading, block.preamble)
            if block.preamble or "0" in heading
            else ("", None)
        )
        units = unit_cell(block.units[k]) or stated_unit(heading) or described_unit
        if k in plain and (
            len(plain) == 1 or _OF_THE_TABLE.match(key(heading)) or heading.isdigit()
        ):
            units = units or (None if implied_unit(heading) else common)
        whole = TableVariable(
            name=heading,
            file=block.file,
            units=units,
            implied_units=implied_unit(heading),
            description=description,
            aliases=[
                without_brackets(heading),
                re.split(r"[,(\[]", heading)[0],
                description.partition(",")[0],
                *re.findall(r"(?<=_)\d{5}(?:_\d{5})?", heading),
                *re.findall(r"(?<=_)\d{5}(?=_)", heading),
            ],
            stations=[name for name in everything if name is not None],
            listed=k in plain,
            column=Column(block, k, rules, _below_detection(block, k, roles)),
            stamps=stamps,
            rows=everything,
        )
        if k not in plain or not kinds:
            variables.append(whole)
            continue
        for (quantity, fraction, unit), members in kinds.items():
            by_station = _by_station(np.array(members), labels.get("station"))
            name = f"{quantity} ({fraction})" if quantity and fraction else quantity or fraction
            if len(plain) > 1 or not re.search(r"[^\W\d]|\d{5}", name):
                name = f"{heading} {name}".strip() if len(kinds) > 1 else heading
            meaning = preamble.USGS_CODES.get(quantity, ("", None))[0]
            variables.append(
                replace(
                    whole,
                    name=name,
                    units=(unit if len(plain) == 1 else None)
                    or units
                    or stated_unit(quantity)
                    or preamble.unit_of_code(quantity, block.preamble),
                    implied_units=whole.implied_units or implied_unit(quantity),
                    aliases=[quantity, heading, meaning, *whole.aliases],
                    stations=[name for name in by_station if name is not None],
                    description=meaning or description,
                    pooled="quantity" in roles,
                    rows=by_station,
                )
            )
    return variables


def _with_units_parted(block: Block, taken: set[int]) -> Block:
    columns, units = list(block.columns), list(block.units)
    for k in range(len(columns)):
        if k not in taken:
            columns[k], unit = without_unit(columns[k])
            units[k] = unit or units[k] or _unit_beside(block, k + 1)
    return replace(block, columns=columns, units=units)


def _unit_beside(block: Block, column: int) -> str:
    """The one unit in a column such as `Flow unit`, which follows that of the values."""
    if column < len(block.names) and re.search(r"(units?|uom)\d*$", key(block.names[column])):
        cells = set(block.columns[column]) - {""}
        return cells.pop() if len(cells) == 1 else ""
    return ""


def _selected_rows(block: Block, filters: Sequence[Filter]) -> Rows:
    keep = np.ones(len(block.lines), dtype=bool)
    for name, written, allowed in filters:
        cells = block.columns[block.find(name)]
        passes = {cell: station_key(cell) in allowed for cell in set(cells)}
        keep &= [passes[cell] for cell in cells]
        if not any(passes.values()):
            held = ", ".join(map(repr, sorted(passes)[:12]))
            raise InputError(f"{block.file}: no row has {name} = {written}. It holds {held}.")
    return np.flatnonzero(keep)


def _is_aside(block: Block, column: int, first_time: int) -> bool:
    """Whether a column of numbers is a flag, a position or a count of the rows."""
    cells = block.columns[column][:50]
    counts = column == 0 < first_time and list(cells) == [str(k + 1) for k in range(len(cells))]
    return (counts and len(cells) > 2) or bool(_FLAG.search(without_brackets(block.names[column])))


def _below_detection(block: Block, column: int, roles: dict[str, int]) -> Sequence[str]:
    """The cells of a column beside this one that marks some of its values with `<`."""
    beside = [column - 1, column + 1] if roles.get("value") == column else [column - 1]
    marks = (block.columns[k] for k in beside if 0 <= k < len(block.columns))
    return next((cells for cells in marks if "<" in cells), ())


def _is_numeric(block: Block, column: int) -> bool:
    """Whether most of a column's cells that hold a digit are numbers."""

    def is_number(cell: str) -> bool:
        cell = cell.strip("='\"").replace("\xa0", " ").replace("\u202f", " ").replace("< ", "<")
        return (
            (is_value(cell) or bool(FLAGGED.fullmatch(cell) and is_value(cell.rstrip("AEPBRe* "))))
            and not is_date(cell)
            and not is_time_of_day(cell)
        )

    if all(map(is_number, sample := block.sample(column))):
        return bool(sample)
    distinct = list(set(block.columns[column]))
    with_digits = [cell for cell in distinct if re.search(r"\d", cell)]
    numbers = sum(map(is_number, with_digits))
    return numbers >= len(with_digits) / 2 and numbers > 0 and numbers >= (len(distinct) - 8) / 2


def _find_roles(block: Block, free: list[int], stamps: Stamps) -> dict[str, int]:
    keys = {k: key(without_brackets(block.names[k])) for k in free[:200] if block.sample(k)}
    roles = {}
    for role, patterns in _ROLES.items():
        matches = (
            k for pattern in patterns for k, name in keys.items() if re.fullmatch(pattern, name)
        )
        if (found := next(matches, None)) is not None:
            roles[role] = found
    if "unit" in roles and _is_numeric(block, roles["unit"]):
        del roles["unit"]  # It numbers a device, or a part of a model.
    if "station" in roles:
        return roles
    # With no telling name, a column names stations if it is what tells rows of one time apart.
    labels = [block.columns[k] for role, k in roles.items() if role != "value"]
    times = list(zip(stamps.instants.tolist(), *labels, strict=True))
    distinct = len(set(times))
    for k, name in list(keys.items())[:12]:
        cells = block.columns[k]
        if k in roles.values() or any(
            "." in cell or "," in cell for cell in block.sample(k) if is_value(cell)
        ):
            continue
        if name in ("id", "column1") and len(set(cells)) == 1 and k < free[-1]:
            return roles | {"station": k}
        replicate = re.search(r"rep|sample|qual|flag|status|cd$", name)
        if (
            distinct < 0.7 * len(times)
            and not replicate
            and len(set(cells)) <= len(cells) / 2
            and k < free[-1] + (not _is_numeric(block, k))
            and len(set(zip(times, cells, strict=True))) > 0.98 * len(times)
        ):
            return roles | {"station": k}
    rivers = [k for k, name in keys.items() if re.fullmatch("(stream|river|creek)(name)?", name)]
    return roles | {"station": rivers[0]} if rivers and not _is_numeric(block, rivers[0]) else roles


def _by_station(rows: Rows, stations: Sequence[str] | None) -> dict[str | None, Rows]:
    groups: dict[str | None, list[int]] = defaultdict(list)
    if stations:
        for row in rows.tolist():
            groups[stations[row]].append(row)
    return {None: rows} | {name: np.array(members) for name, members in groups.items() if name}


def _by_kind(rows: Rows, labels: dict[str, Sequence[str]]) -> dict[tuple[str, str, str], list[int]]:
    """The rows of each quantity, fraction and unit. A row with no unit joins its only kin."""
    kinds: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    columns = [labels.get(role) for role in ("quantity", "fraction", "unit")]
    for row in rows.tolist():
        quantity, fraction, unit = (cells[row] if cells else "" for cells in columns)
        kinds[quantity, fraction, unit].append(row)
    with_unit = defaultdict(list)
    for kind in kinds:
        if kind[2]:
            with_unit[kind[:2]].append(kind)
    for kind in [kind for kind in kinds if not kind[2] and len(with_unit[kind[:2]]) == 1]:
        (kin,) = with_unit[kind[:2]]
        kinds[kin] = sorted(kinds[kin] + kinds.pop(kind))
    return kinds

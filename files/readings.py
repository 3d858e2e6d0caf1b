"""One column's readings: its numbers, and what its blanks, codes and flags stand for."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from thalweg.files import preamble
from thalweg.files.layout import Block
from thalweg.files.numbers import missing_codes, outlying_codes, to_numbers
from thalweg.files.source import Source, listed
from thalweg.files.variables import Rows, Values, station_key

FLAGGED = re.compile(r"(.*\d)\s*(?:[AEPBRe]|\*+|\([A-Za-z]\))")
_CENSORED = {"limit": 1.0, "half": 0.5, "zero": 0.0, "missing": np.nan}


class Filter(NamedTuple):
    """An entry of `where`: its column, its value as written, and the cells that pass."""

    column: str
    written: str
    allowed: frozenset[str]


class Rules(NamedTuple):
    """All that a source says of a table's cells. Sources that agree in this share one reading."""

    where: tuple[Filter, ...]
    missing: tuple[str, ...]
    decimal: str | None
    below_detection: str | None

    @classmethod
    def of(cls, source: Source) -> Self:
        where = tuple(
            Filter(column, repr(wanted), frozenset(map(station_key, listed(wanted))))
            for column, wanted in source.where.items()
        )
        missing = tuple(str(code).strip().casefold() for code in source.missing)
        return cls(where, missing, source.decimal, source.below_detection)


@dataclass
class Column:
    """One column's numbers, parsed when first needed and shared by the variables in it."""

    block: Block
    index: int
    rules: Rules
    marks: Sequence[str]

    @cached_property
    def parsed(self) -> tuple[Values, dict[int, str]]:
        """The values, and by row the cells that are neither numbers nor blank."""
        cells = self.block.columns[self.index]
        values, unread = self._numbers(cells)
        if not unread:
            return values, {}
        bare = list(cells)
        for row in unread:
            flagged = FLAGGED.fullmatch(cells[row])
            bare[row] = flagged[1] if flagged else cells[row].removeprefix("<").strip()
        return self._numbers(bare)[0], {row: cells[row] for row in unread}

    def _numbers(self, cells: Sequence[str]) -> tuple[Values, list[int]]:
        return to_numbers(
            cells,
            place=self.place,
            decimal=self.rules.decimal,
            others=self.block.columns,
            delimiter=self.block.delimiter,
        )

    def place(self, row: int) -> str:
        return f"{self.block.place(row)}, column {self.block.names[self.index]!r}"

    def read(self, rows: Rows) -> tuple[Values, list[str], list[str]]:
        """The values of some rows, with notes on what was taken as missing, and faults."""
        everything, unread = self.parsed
        values = everything[rows]
        declared = self.rules.missing
        codes = [
            float(code.replace(",", "."))
            for code in declared
            if re.fullmatch(r"-?\d+([.,]\d*)?(e[-+]?\d+)?", code)
        ]
        codes += preamble.missing_values(self.block.preamble)
        coded = missing_codes(values) | np.isin(values, codes)
        coded |= outlying_codes(np.where(coded, np.nan, values))
        missing = Counter(f"{code:g}" for code in values[coded])
        values[coded] = np.nan
        faults, censored = [], 0
        for at in [at for at, row in enumerate(rows.tolist()) if row in unread] if unread else ():
            cell, place = unread[rows[at]], self.place(rows[at])
            if cell.casefold() in declared or not re.search(r"\d", cell.replace("#DIV/0!", "")):
                values[at] = np.nan
                missing[cell] += 1
            elif np.isnan(values[at]):
                faults.append(
                    f"{place}: {cell!r} is not a number. Correct it, or list it in `missing`."
                )
            elif cell.startswith("<"):
                censored += 1
                values[at] *= _CENSORED[self.rules.below_detection or "missing"]
                if not self.rules.below_detection:
                    faults.append(
                        f"{place}: {cell!r} is below a detection limit. Set below_detection to "
                        '"limit", "half", "zero" or "missing".'
                    )
        notes = []
        if marked := [
            at for at, row in enumerate(rows if self.marks else ()) if self.marks[row] == "<"
        ]:
            values[marked] *= _CENSORED[self.rules.below_detection or "limit"]
            notes.append(
                f"{len(marked)} value(s) marked < are set to: "
                f"{self.rules.below_detection or 'limit (`below_detection` changes that)'}"
            )
        if missing:
            counts = ", ".join(f"{cell} ({count})" for cell, count in missing.most_common(8))
            notes.append(f"read as missing: {counts}")
        if censored and self.rules.below_detection:
            notes.append(
                f"{censored} value(s) below detection set to: {self.rules.below_detection}"
            )
        return values, notes, faults[:3]

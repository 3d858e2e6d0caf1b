"""One entry of a config that says where a series, or a constant, comes from."""

import glob
import re
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    field_serializer,
    field_validator,
    model_validator,
)

from thalweg.files.errors import InputError

Label = str | int
Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]


class Source(BaseModel):
    """A series in a file or a Python object, or a constant."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: str | list[str] | None = Field(
        None, description="A path, a pattern such as `flow_*.nc`, or a list; relative to the config"
    )
    column: Label | None = Field(
        None, description="The series' name, as `thalweg inspect` shows it; needless if only one"
    )
    units: str | None = Field(
        None, description="The unit of the values; needless where the file states it"
    )
    value: Number | str | list[Number | str] | None = Field(
        None, description='A constant, such as `4.6` or `"4.6 m^3/s"`; a list has one per reach'
    )
    data: Any = Field(None, description="A pandas or xarray object, from Python")
    scale: Number = Field(1.0, description="A factor on every value, after units are converted")
    station: Label | list[Label] | None = Field(
        None, description="Which station's rows to read; a list pools several"
    )
    where: dict[str, Label | float | list[Label | float]] = Field(
        {}, description='Keep only the rows with these cells, such as `{ quality = ["A", "B"] }`'
    )
    reach: Label | list[Label] | None = Field(
        None, description="The reaches that this applies to; as forcing, all others get zero"
    )
    interpolation: Literal["linear", "hold"] | None = Field(
        None, description="Whether values are joined by lines, or each holds until the next"
    )
    max_gap: str | Number = Field("7 d", description="The longest gap that is interpolated")
    fill: Literal["seasonal"] | None = Field(
        None, description="Fill longer gaps with the record's mean for that time of year"
    )
    repeat: bool | str = Field(
        False, description='`true` repeats whole years of the record; or a period, as `"360 d"`'
    )
    duplicates: Literal["mean", "first", "last"] | None = Field(
        None, description="Which value counts where forcing has several for one time"
    )
    out_of_range: Literal["clip", "missing"] | None = Field(
        None, description="What becomes of forcing that cannot be right, in place of an error"
    )
    missing: list[Number | str] = Field([], description="Further codes for a missing value")
    below_detection: Literal["limit", "half", "zero", "missing"] | None = Field(
        None, description="What a cell such as `<0.05` counts as"
    )
    time_column: str | list[str] | None = Field(
        None, description="The column or columns that give the time, if others were taken"
    )
    time_zone: str | None = Field(
        None,
        description="The zone of the file's times: `UTC-6`, `CET`, `America/Chicago`, or `local` "
        "to take them as written",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in dates such as 03/04/2020"
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    sheet: Label | None = Field(None, description="A workbook's sheet, by name or counted from 1")
    encoding: str | None = Field(None, description="The text's encoding, such as `cp1250`")

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, entry: Any) -> Any:
        if type(entry).__module__.partition(".")[0] in ("pandas", "xarray"):
            return {"data": entry}
        if isinstance(entry, Path) or (isinstance(entry, str) and _FILE_NAME.search(entry)):
            return {"file": entry}
        if isinstance(entry, Real | str | list | tuple | np.ndarray):
            return {"value": entry}
        return entry

    @field_validator("value", "reach", "station", mode="before")
    @classmethod
    def _from_numpy(cls, value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    @field_validator("file", mode="before")
    @classmethod
    def _from_paths(cls, file: Any) -> Any:
        if isinstance(file, list | tuple):
            return [str(each) if isinstance(each, Path) else each for each in file]
        return str(file) if isinstance(file, Path) else file

    @field_validator("missing", mode="before")
    @classmethod
    def _from_one_code(cls, codes: Any) -> Any:
        return codes if isinstance(codes, list | tuple) else [codes]

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(origin is not None for origin in (self.file, self.value, self.data)) != 1:
            raise ValueError("give exactly one of `file`, `value` and `data`")
        return self

    @field_serializer("data", when_used="json")
    def _describe_data(self, data: Any) -> str | None:
        return None if data is None else f"<{type(data).__name__} from Python>"

    def __hash__(self) -> int:
        """By the fields that are never lists or tables. Equality takes in all of them."""
        return hash((self.column, self.units))

    def paths(self, folder: str | Path) -> list[Path]:
        """The files named, with patterns expanded."""
        paths = []
        for name in listed(self.file):
            path = Path(folder) / Path(name).expanduser()
            if "\\" in name and not path.exists():  # A config written on Windows.
                name = name.replace("\\", "/")
                path = Path(folder) / name
            if not re.search(r"[*?\[]", name) or path.exists():
                paths.append(path)
            elif matches := glob.glob(str(Path(name).expanduser()), root_dir=folder):  # noqa: PTH207
                paths += [Path(folder) / match for match in sorted(matches)]
            else:
                raise InputError(f"No file matches {path}.")
        if self.file == []:
            raise InputError("The list of files is empty.")
        return list(dict.fromkeys(paths))


_FILE_NAME = re.compile(r"\.(csv|tsv|txt|dat|asc|rdb|xlsx|nc4?)$", re.IGNORECASE)


def listed(entry: Any) -> list[Any]:
    """A key that takes one item or several, as a list."""
    return [] if entry is None else entry if isinstance(entry, list) else [entry]

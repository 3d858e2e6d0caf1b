"""Radiation that a file gives as a mean over daylight, offered as a mean over 24 hours too."""

from dataclasses import dataclass, replace

import numpy as np

from thalweg.files import preamble
from thalweg.files.columns import TableVariable
from thalweg.files.headers import key
from thalweg.files.variables import Series, Variable

_DAY_LENGTH = ("dayl", "dayls", "daylsec", "daylh")
_DAYLIGHT_MEAN = ("srad", "sradwm2")


@dataclass(kw_only=True, eq=False)
class _DailyRadiation(Variable):
    """Radiation over 24 hours, from its mean over daylight as Daymet and CAMELS give it."""

    daylight_mean: Variable
    day_length: Variable | None
    latitude: float | None

    def series(self, station: str | None = None) -> Series:
        found = self.daylight_mean.series(station)
        if self.day_length:
            length = self.day_length.series(station).values
            share = length / (24 if np.nanmax(length, initial=0) <= 24 else 86400)
            how = f"{self.day_length.name} as a share of the day"
        elif self.latitude is None:
            fault = f"{self.file}: {found.name} is a mean over daylight. Add `dayl` to that file."
            return replace(found, name=self.name, values=found.values * np.nan, faults=[fault])
        else:
            dates = found.stamps.times.astype("datetime64[D]")
            day = (dates - dates.astype("datetime64[Y]")).astype(float)
            declination = np.radians(-23.45) * np.cos(2 * np.pi * (day + 11.25) / 365.25)
            cosine = -np.tan(np.radians(self.latitude)) * np.tan(declination)
            share = np.arccos(np.clip(cosine, -1, 1)) / np.pi
            how = f"the share of daylight at latitude {self.latitude}"
        note = f"{found.name} is a mean over daylight: multiplied by {how}"
        return replace(
            found, name=self.name, values=found.values * share, notes=[*found.notes, note]
        )


def with_daily_radiation(variables: list[Variable]) -> list[Variable]:
    day_length = next((v for v in variables if key(v.name) in _DAY_LENGTH), None)
    for variable in [v for v in variables if key(v.name) in _DAYLIGHT_MEAN]:
        above = variable.column.block.preamble if isinstance(variable, TableVariable) else []
        latitude = preamble.daymet_latitude(above)
        if day_length or latitude is not None or "daylight" in variable.description.lower():
            variable.superseded_by = _DailyRadiation(
                name=f"{variable.name}, 24 h mean",
                file=variable.file,
                stamps=variable.stamps,
                units=variable.units or "W/m^2",
                stations=variable.stations,
                daylight_mean=variable,
                day_length=day_length,
                latitude=latitude,
            )
            variable.description = "a mean over daylight only; a run uses the 24 h mean"
            variables.append(variable.superseded_by)
    return variables

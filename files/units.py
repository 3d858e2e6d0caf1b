"""Units in the spellings that people use, and the conversions between them."""

from __future__ import annotations

import math
import re
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from thalweg.files.errors import InputError
from thalweg.files.unit_definitions import DEFINITIONS

if TYPE_CHECKING:
    import pint

_LONGEST = 120
_HIGHEST_POWER = 12
_YEAR = 'years differ in length; write "julian_year" (365.25 d), or use days'
_AMBIGUOUS = {
    **dict.fromkeys(("a", "y", "yr", "yrs", "year", "years"), _YEAR),
    **dict.fromkeys(("mo", "month", "months"), "months differ in length; use days"),
    **dict.fromkeys(("ton", "tons"), 'write "tonne" (1000 kg), or use "lb"'),
    "ppt": 'it means parts per thousand or per trillion; write "g/L" or "ng/L"',
    "mb": 'write "mbar" or "hPa"',
}
_PURE_NUMBER = {"", "-", "1", "dimensionless", "unitless", "none", "fraction", "ratio"}
_SYMBOLS = str.maketrans(
    dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–µμº˚·⋅•×[]{}\xa0", "0123456789---uu°°....()() ", strict=True))
    | {"℃": "°C", "℉": "°F", "%": " percent ", "‰": " permille ", "Â": "", "㎥": "m3"}
    | dict(zip("мслгС", "mslgC", strict=True))  # As units are written in Cyrillic.
)
_DEGREES = r"(?<![a-z_])(?:°|deg(?:rees?|r[eé]s?)?\.?|grad(?:en|os)?|o(?=[cf]\b)|\*(?=[cf]\b))[ _]*"
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        (_DEGREES + r"(?:c|celsius|centigrade)\b|^c(el)?$", "degC"),
        (_DEGREES + r"(?:f|fahrenheit)\b|^f$", "degF"),
        (_DEGREES + r"(?:k|kelvin)\b", "K"),
        (_DEGREES + r"(?:n|north|e|east)\b|°", " degree "),
        (r"\b(?:foot|ft)[- ]?c(?:andles?|d)?\b", "foot_candle"),
        (r"\bac(?:re)?[- ](?:ft|foot|feet)\b", "acre_foot"),
        (r"\b(?:cubic|cu\.?)[ _]*(?!mec|bic|sec)([a-z]+)", r"\1^3"),
        (r"\b(?:square|sq\.?)[ _]*(?!uare)([a-z]+)", r"\1^2"),
        (r"\b([a-z]+) squared\b", r"\1^2"),
        (r"\bper\b", "/"),
        (r"(?<=W)-(?=hr?\b)", " "),
        (r"^(cms|m3s|(mc|cbm)/s(ec)?)$", "cumec"),
        (r"^ft3s$", "cfs"),
        (r"^lps$", "L/s"),
        (r"^af(?=/d)", "acre_foot"),
        (r"(?<=/)(seg|sek|sn)$", "s"),
        (r"/m\*m\b", "/m^2"),
        (r"^ms\^?-1$", "m/s"),
        (r"^(mg|ug|g|kg|W|MJ)(m|l)(?=\^?-\d)", r"\1 \2"),
        (r"\*\*", "^"),
    ]
]
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_POWER = rf"\s*\^\s*\(\s*{_NUMBER}(?:\s*/\s*\d+)?\s*\)|\s*\^\s*{_NUMBER}|-?\d+(?:/\d+)?"
_TOKEN = re.compile(
    rf"\s*(?:([A-Za-z]+_in_N[OH]\d|P_in_PO4|O2_per_mole|[A-Za-z_]+|\))({_POWER})?|([(/*.]|1(?![\d.])))"
)
_LOWER_CASE = {
    "w": "W",
    "kw": "kW",
    "mj": "MJ",
    "kj": "kJ",
    "j": "J",
    "pa": "Pa",
    "kpa": "kPa",
    "hpa": "hPa",
    "k": "K",
}

# Were all units to take a prefix, pH would be picohours, and DS (downstream) deciseconds.
_PREFIXED = re.compile(
    "meter|gram|mole|liter|molar|newton|pascal|bar|joule|calorie|watt|watt_hour|volt|siemens|lux"
    "|ampere|hertz|cfs|gallon|tonne|langley|electron_volt"
)

_SUBSTANCES = {
    "dry_mass": r"AFDM|AFDW|DM|DW|(?i:dry[ _](?:mass|weight))",
    "chlorophyll": r"(?i:chl(?:orophyll)?(?:[ _-]?a)?)",
    "oxygen": r"O2|DO|(?i:oxygen)",
    "carbon": r"C|(?i:carbon)",
    "nitrogen": r"(?:N[OH][234x]-)?N|N[OH][234]|(?i:nitrogen)",
    "phosphorus": r"(?:PO4-)?P|PO4|(?i:phosphorus)",
}
_ELEMENT = {"carbon": "C", "nitrogen": "N", "phosphorus": "P", "oxygen": "O2"}
_ANY_SUBSTANCE = "|".join(f"(?P<{name}>{pattern})" for name, pattern in _SUBSTANCES.items())
_AFTER_AMOUNT = re.compile(
    rf"(?<![A-Za-z])(?P<unit>[kmunµμ]?(?:g|mol)|lbs?|t)[ _-]?(?:{_ANY_SUBSTANCE})(?![A-Za-z0-9])"
)
_AT_END = re.compile(rf"(?:\s+(?i:as)\s*|[\s-]+)(?:{_ANY_SUBSTANCE})\s*$")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


@cache
def registry() -> pint.UnitRegistry:
    """thalweg's own pint registry, which no other library can alter."""
    import pint

    return pint.UnitRegistry(DEFINITIONS.splitlines())  # type: ignore[arg-type]


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> pint.Unit:
    """The unit that `text` spells: `m^3 s^-1`, `m3/s`, `m³/s` and `cumecs` are all one."""
    if len(text) > _LONGEST:
        raise InputError(f"{text[:30]!r}... is too long to be a unit.")
    if substance := split_substance(text)[1]:
        raise InputError(
            f"The unit {text!r} names a substance ({substance}), which is declared beside a unit "
            f"and not in it. Write {split_substance(text)[0]!r}."
        )
    if re.fullmatch(r"ml ?/ ?d(ay)?", text.strip("()[] ")):
        raise InputError(f'The unit {text!r} is ambiguous: write "ML/d" (megalitres) or "mL/d".')
    spelled = text.translate(_SYMBOLS).strip()
    for pattern, replacement in _PHRASES:
        spelled = pattern.sub(replacement, spelled)
    factors = [] if spelled.lower() in _PURE_NUMBER else _factors(spelled.strip(), text)
    powers: dict[str, float] = {}
    for symbol, power in factors:
        name = _unit_name(symbol, text)
        if name.startswith("degree_") and factors != [(symbol, 1)]:
            name = "delta_" + name  # A rate per degree has no zero point.
        powers[name] = powers.get(name, 0) + power
        if abs(powers[name]) > _HIGHEST_POWER:
            raise InputError(f"{text!r} is not a unit: no power is that high.")
    units = registry()
    return units.Unit(units.UnitsContainer({name: p for name, p in powers.items() if p}))


def is_unit(text: str) -> bool:
    """Whether `text` spells a unit, with or without a substance."""
    try:
        parse_unit(split_substance(text)[0])
    except InputError:
        return False
    return True


@lru_cache(maxsize=4096)
def conversion(from_text: str, to_text: str) -> tuple[float, float]:
    """The scale and offset for which `value * scale + offset` is in the second unit."""
    if from_text == to_text:
        parse_unit(from_text)
        return 1.0, 0.0
    if "julian_year" in to_text:  # The model has said which year it means.
        from_text = re.sub(
            r"(?<![A-Za-z_])(?:a|y|yrs?|years?)(?![A-Za-z_])", "julian_year", from_text
        )
    source, target = parse_unit(from_text), parse_unit(to_text)
    units = registry()
    sizes: list[Any] = [units.get_root_units(unit)[0] for unit in (source, target)]
    powers = dict((source / target).dimensionality)
    # A third may be written 0.333 or 1/3.
    if any(abs(power) > 1e-3 for power in powers.values()):
        raise InputError(
            f"{from_text!r} ({_dimension(source)}) cannot be converted to {to_text!r} "
            f"({_dimension(target)})."
        )
    scale = float(sizes[0] / sizes[1])
    if math.isclose(scale, rounded := float(f"{scale:.12g}"), rel_tol=1e-15):
        scale = rounded  # So that mg/L and g/m^3 give the same bits.
    if {str(source), str(target)} <= {"degree_Celsius", "degree_Fahrenheit", "kelvin"}:
        return scale, float(units.convert(0.0, source, target))
    return scale, 0.0


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of a text such as "0.5 km". The unit may be empty."""
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f'{text!r} is not a number with a unit, such as "0.5 km".')
    if re.match(r"[,.]?\d", match[2]) and not re.match(r"1(\s*/|$)", match[2]):
        raise InputError(f"{text!r}: write the number with a decimal point and no separators.")
    return float(match[1]), match[2].strip()


def parse_quantity(text: str, to_text: str) -> float:
    """The value of a text such as "0.5 km" in another unit. A bare number is in that unit."""
    value, unit = split_quantity(text)
    scale, offset = conversion(unit or to_text, to_text)
    return value * scale + offset


@lru_cache(maxsize=4096)
def split_substance(text: str) -> tuple[str, str | None]:
    """Part a unit from the substance that it names: "mg/l as P" is ("mg/l", "phosphorus").

    Moles, and masses of an ion ("as PO4"), gain the factor that makes them the element's mass.
    """
    plain = text.replace("₂", "2").replace("₃", "3").replace("₄", "4").strip()
    plain = re.sub(r"(?<=g)[({](\w{1,4})[)}](?=/)", r" \1", plain)  # mg{P}/L
    if match := _AFTER_AMOUNT.search(plain):
        unit = plain[: match.end("unit")] + plain[match.end() :]
    elif (match := _AT_END.search(plain)) and re.search(
        r"g\b|gram|mol|lb|[umnµμ]M\b|pp[mb]|^t/", re.sub("(?i)deg", "", plain[: match.start()])
    ):
        unit = plain[: match.start()]
    else:
        return text, None
    substance = next(name for name in _SUBSTANCES if match[name])
    if substance in _ELEMENT and re.search(r"mol|[umnµμ]M\b", unit):
        unit += f" * {_ELEMENT[substance]}_per_mole"
    elif re.fullmatch(r"PO4|N[OH]\d", match[substance]):
        unit += f" * {_ELEMENT[substance]}_in_{match[substance]}"
    return unit, substance


def _factors(spelled: str, text: str) -> list[tuple[str, float]]:
    """The symbols of a unit with their powers. In `g/m2 d`, as people mean it, both divide."""
    fault = InputError(f'{text!r} is not a unit that can be read. Write it like "g m^-2 d^-1".')
    factors: list[tuple[str, float]] = []
    groups: list[tuple[int, str]] = []  # Where each open bracket starts, and what preceded it.
    operator = "*"  # "/" just after a slash, and "below" further along the same denominator.
    position = 0
    while position < len(spelled):
        if not (token := _TOKEN.match(spelled, position)):
            raise fault
        position = token.end()
        symbol, written, mark = token.groups()
        if mark == "(":
            groups.append((len(factors), operator))
            operator = "*"
        elif mark in ("/", "*"):
            operator = mark
        elif symbol:
            top, _, bottom = re.sub(r"[\s^()]", "", written or "1").partition("/")
            if (symbol == ")" and not groups) or float(bottom or 1) == 0:
                raise fault
            power = float(top) / float(bottom or 1)
            if symbol == ")":
                start, operator = groups.pop()
            else:
                start = len(factors)
                factors.append((symbol, 1))
            if operator == "/" or (operator == "below" and power > 0):
                power = -power
            power = int(power) if power.is_integer() else power
            factors[start:] = [(name, inner * power) for name, inner in factors[start:]]
            operator = "*" if operator == "*" else "below"
    if groups or operator == "/":
        raise fault
    return factors


def _unit_name(symbol: str, text: str) -> str:
    """pint's name for one symbol. Letter case is forgiven where it changes nothing."""
    if symbol.lower() in _AMBIGUOUS and symbol != "A":
        raise InputError(f"The unit {text!r} is ambiguous: {_AMBIGUOUS[symbol.lower()]}.")
    lower = _LOWER_CASE.get(symbol.lower(), symbol.lower())
    # In capitals throughout, M3/S is not molar per siemens.
    shouted = text.isupper() and len(text) > 1 and symbol not in ("ML", "GL", "N", "E")
    for spelling in (lower, symbol) if shouted else (symbol, lower):
        for prefix, name, _ in registry().parse_unit_name(spelling):
            if not prefix or _PREFIXED.fullmatch(name) or prefix + name == "millisecond":
                return registry().get_name(prefix + name)
    where = "" if symbol == text else f" in {text!r}"
    raise InputError(
        f'Unknown unit {symbol!r}{where}. Units are written like "m^3/s", "degC" or "g m^-2 d^-1".'
    )


def _dimension(unit: pint.Unit) -> str:
    return re.sub(r"[\[\]]", "", str(unit.dimensionality)).replace(" ** ", "^")

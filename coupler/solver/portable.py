"""Spells instructions in LLVM's own language, which it can compile for any processor."""

from __future__ import annotations

from collections.abc import Sequence

from thalweg.coupler.solver.instructions import FUSED
from thalweg.coupler.solver.placing import Placed, Vector

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "at_most": "ole", "differs": "une"}
_EXTREMES = {"minimum": "olt", "maximum": "ogt"}
_ON_BITS = {"bits_and": "and", "bits_clear": "and", "bits_or": "or", "bits_xor": "xor"}
_ON_BITS |= {"bits_add": "add", "shift_up": "shl", "shift_down": "lshr"}
_NEGATED = {"product_minus": 2, "minus_product": 0}
# With AVX-512 an offset takes one byte among the vectors around a pointer, so there are several.
_POINTERS, _REACH = 6, 256


def declarations(lanes: int) -> list[str]:
    vector = f"<{lanes} x double>"
    return [
        f"declare {vector} @llvm.fmuladd.v{lanes}f64({vector}, {vector}, {vector})",
        f"declare {vector} @llvm.sqrt.v{lanes}f64({vector})",
        # Without the alignment, every spilled vector straddles two cache lines.
        'attributes #0 = { nounwind alignstack=64 "stackrealign"',
        f'"min-legal-vector-width"="{64 * lanes}" }}',
    ]


def function(name: str, code: Sequence[Placed], lanes: int) -> tuple[list[str], list[str]]:
    """The definition of a function that runs the code, and the lines that call it."""
    writer = _Writer(name, lanes)
    for instruction in code:
        writer.write(instruction)
    signature = f"@{name}({', '.join(f'ptr %{name}.{i}' for i in range(_POINTERS))})"
    pointers = [
        f"%{name}.{i} = getelementptr {writer.vector}, ptr %w, i64 {_middle(i)}"
        for i in range(_POINTERS)
    ]
    definition = [f"define internal void {signature} #0 {{", *writer.lines, "ret void", "}"]
    return definition, [*pointers, f"call void {signature}"]


def _middle(pointer: int) -> int:
    return pointer * _REACH + _REACH // 2


class _Writer:
    def __init__(self, name: str, lanes: int) -> None:
        self.name, self.lanes = name, lanes
        self.vector, self.whole, self.mask = (f"<{lanes} x {x}>" for x in ("double", "i64", "i1"))
        self.lines: list[str] = []
        self._registers: dict[int, str] = {}

    def write(self, instruction: Placed) -> None:
        op, result, operands = instruction
        values = list(map(self._read, operands))
        if isinstance(result, Vector):
            address = self._address(result)
            self.lines.append(f"store volatile {self.vector} {values[0]}, ptr {address}")
        else:
            self._registers[result] = values[0] if op == "copy" else self._computed(op, values)

    def _emit(self, instruction: str) -> str:
        name = f"%r{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _address(self, place: Vector) -> str:
        pointer = min(place.number // _REACH, _POINTERS - 1)
        offset = place.number - _middle(pointer)
        return self._emit(f"getelementptr {self.vector}, ptr %{self.name}.{pointer}, i64 {offset}")

    def _read(self, place: int | Vector) -> str:
        if isinstance(place, Vector):
            return self._emit(f"load volatile {self.vector}, ptr {self._address(place)}")
        return self._registers[place]

    def _computed(self, op: str, values: list[str]) -> str:
        vector, pair = self.vector, ", ".join(values[:2])
        if op in _ARITHMETIC:
            return self._emit(f"{_ARITHMETIC[op]} {vector} {pair}")
        if op in _COMPARISONS:
            holds = self._emit(f"fcmp {_COMPARISONS[op]} {vector} {pair}")
            return self._as_float(self._emit(f"sext {self.mask} {holds} to {self.whole}"))
        if op in _EXTREMES:
            return self._choice(self._emit(f"fcmp {_EXTREMES[op]} {vector} {pair}"), *values)
        if op == "blend":
            holds = self._emit(f"icmp slt {self.whole} {self._as_bits(values[2])}, zeroinitializer")
            return self._choice(holds, values[1], values[0])
        if op in _ON_BITS:
            return self._as_float(self._on_bits(op, *map(self._as_bits, values)))
        if (negated := _NEGATED.get(op)) is not None:
            values[negated] = self._emit(f"fneg {vector} {values[negated]}")
        arguments = ", ".join(f"{vector} {value}" for value in values)
        intrinsic = "fmuladd" if op in FUSED else op
        return self._emit(f"call {vector} @llvm.{intrinsic}.v{self.lanes}f64({arguments})")

    def _choice(self, holds: str, a: str, b: str) -> str:
        return self._emit(f"select {self.mask} {holds}, {self.vector} {a}, {self.vector} {b}")

    def _on_bits(self, op: str, a: str, b: str = "") -> str:
        if op == "bits_clear":
            a = self._emit(f"xor {self.whole} {a}, {self._each(-1)}")
        return self._emit(f"{_ON_BITS[op]} {self.whole} {a}, {b or self._each(52)}")

    def _each(self, number: int) -> str:
        return f"<{', '.join([f'i64 {number}'] * self.lanes)}>"

    def _as_bits(self, value: str) -> str:
        return self._emit(f"bitcast {self.vector} {value} to {self.whole}")

    def _as_float(self, bits: str) -> str:
        return self._emit(f"bitcast {self.whole} {bits} to {self.vector}")

"""Writes routines as LLVM vector code.

All values live in one workspace of slots, each as wide as the vector. A routine assigns new
values to slots, all computed from the values that the slots had when it began. Only numbers
reach the code: no name or text of a user's does.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping, Sequence

from thalweg.coupler import graph
from thalweg.coupler.graph import ZERO, Node
from thalweg.coupler.solver.machine_code import Target
from thalweg.coupler.solver.ordering import ordered
from thalweg.coupler.solver.registers import Move, moves
from thalweg.coupler.solver.vector_math import lower

Routine = Mapping[Node, Node]

# A routine runs fastest whole, but LLVM's time grows faster than a function's length.
_LONGEST_WHOLE, _PIECE = 7000, 1500
_COMPARE = {"less": "olt", "at_most": "ole"}
_CONDITIONS = {*_COMPARE, "and", "or", "not"}
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul"}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs"}
# An x86 processor is a hundred times slower on numbers below 1e-308, which a dying population
# reaches. While it steps, it is told to round them to zero.
_FLUSHING = (
    [
        "%usual = alloca i32",
        "%flushing = alloca i32",
        "call void @llvm.x86.sse.stmxcsr(ptr %usual)",
        "%mode = load i32, ptr %usual",
        "%changed = or i32 %mode, 32768",
        "store i32 %changed, ptr %flushing",
        "call void @llvm.x86.sse.ldmxcsr(ptr %flushing)",
    ],
    ["call void @llvm.x86.sse.ldmxcsr(ptr %usual)"],
)


# A step is fast only while its code fits in the processor's first cache. An address takes one byte
# rather than four among the slots around a pointer, so there are several pointers.
_BASES, _REACH = 6, 256


def _middle(base: int) -> int:
    return base * _REACH + _REACH // 2


def _bits(value: float) -> int:
    return int(struct.unpack("<Q", struct.pack("<d", value))[0])


_SQRT_HALF = _bits(math.sqrt(0.5))


class Module:
    """LLVM source under construction. Slots that are not yet numbered get the next number."""

    def __init__(self, target: Target, lanes: int, slots: Sequence[Node]) -> None:
        # A slot that is wider than the processor's vectors is several of them, side by side.
        self.lanes = min(lanes, target.lanes)
        self.copies, lanes = lanes // self.lanes, self.lanes
        # LLVM needs a few for itself.
        self.registers = target.registers * 4 // 5 // self.copies
        self._is_x86 = target.triple.startswith("x86_64")
        self.slots = {node: index for index, node in enumerate(slots)}
        self.vector = vector = f"<{lanes} x double>"
        self._lines = [
            # Without the alignment, every spilled vector straddles two cache lines.
            'attributes #0 = { nounwind alignstack=64 "stackrealign"',
            f'"min-legal-vector-width"="{64 * lanes}" }}',
            f"declare {vector} @llvm.fmuladd.v{lanes}f64({vector}, {vector}, {vector})",
            *(f"declare {vector} @llvm.{f}.v{lanes}f64({vector})" for f in _INTRINSICS.values()),
            *(f"declare void @llvm.x86.sse.{f}mxcsr(ptr)" for f in ("ld", "st") if self._is_x86),
        ]

    def slot(self, node: Node) -> int:
        return self.slots.setdefault(node, len(self.slots))

    def export(self, name: str, routine: Routine, until: Node | None = None) -> None:
        """A function that runs the routine, and again until some lane sets the slot `until`."""
        enter, leave = _FLUSHING if until is not None and self._is_x86 else ([], [])
        lines = [f"define void @{name}(ptr noalias %w) nounwind {{", *enter]
        width = self.lanes * self.copies
        whole = f"<{width} x double>"
        for i in range(_BASES):
            lines.append(f"%w{i} = getelementptr {whole}, ptr %w, i64 {_middle(i)}")
        lines += ["br label %again", "again:"]
        bases = ", ".join(f"ptr %w{i}" for i in range(_BASES))
        for number, body in enumerate(self._pieces(routine)):
            head = f"define internal void @{name}{number}({bases}) #0 {{"
            self._lines += [head, *body, "ret void", "}"]
            lines.append(f"call void @{name}{number}({bases})")
        if until is not None:
            lines += [
                f"%at = getelementptr {whole}, ptr %w, i64 {self.slot(until)}",
                f"%flags = load {whole}, ptr %at",
                f"%set = fcmp une {whole} %flags, zeroinitializer",
                f"%packed = bitcast <{width} x i1> %set to i{width}",
                f"%none = icmp eq i{width} %packed, 0",
                "br i1 %none, label %again, label %done",
                "done:",
            ]
        self._lines += [*lines, *leave, "ret void", "}"]

    def _pieces(self, routine: Routine) -> list[list[str]]:
        values = lower(routine.values())
        assigned = {slot: x for slot, x in zip(routine, values, strict=True) if slot is not x}
        order, needed = list(graph.walk(assigned.values())), set(assigned.values())
        for node in reversed(order):
            if node in needed:
                needed.update(_operands(node))
        operands = {node: _operands(node) for node in order if node in needed and node.inputs}
        steps = ordered(operands)
        size = _PIECE if len(steps) > _LONGEST_WHOLE else _LONGEST_WHOLE
        aside = {ZERO, *(node for node in steps if node.op in _CONDITIONS)}
        pieces: list[list[str]] = []
        planned = moves(steps, operands, assigned, self.registers, aside, size)
        for move in (Move("break", ZERO), *planned):
            if move.action == "break":
                pieces.append([])
                writers = [_Writer(self, copy, pieces[-1]) for copy in range(self.copies)]
            for writer in writers:
                writer.write(move)
        return pieces

    def blank(self) -> list[float]:
        """What each slot must hold before any routine is run."""
        return [node.label if node.op == "constant" else 0.0 for node in self.slots]

    def source(self) -> str:
        return "\n".join(self._lines)


def _fused(node: Node) -> tuple[Node, Node] | None:
    """The product and the other operand, if the node is a multiply-add.

    The graph alone decides this, so results do not depend on what else is being computed.
    """
    if node.op in ("add", "subtract"):
        a, b = node.inputs
        if b.op == "multiply":
            return b, a
        if a.op == "multiply":
            return a, b
    return None


def _operands(node: Node) -> tuple[Node, ...]:
    if node.op == "reciprocal":
        return (graph.ONE, *node.inputs)
    return (*fused[0].inputs, fused[1]) if (fused := _fused(node)) else node.inputs


class _Writer:
    """Writes one piece of a routine, for one of the vectors that make up a slot."""

    def __init__(self, module: Module, copy: int, lines: list[str]) -> None:
        self.module, self.copy, self.lines = module, copy, lines
        self.vector = module.vector
        self.mask = f"<{module.lanes} x i1>"
        self.whole = f"<{module.lanes} x i64>"
        self.values: dict[Node, str] = {}
        self.masks: dict[Node, str] = {}

    def write(self, move: Move) -> None:
        action, node, slot = move
        if action == "compute":
            self._compute(node)
        elif action == "store":
            value, address = self._value(node), self._address(slot)
            self.lines.append(f"store volatile {self.vector} {value}, ptr {address}")
        elif action == "load" and node is not ZERO:
            address = self._address(slot)
            self.values[node] = self._emit(f"load volatile {self.vector}, ptr {address}")

    def _emit(self, instruction: str) -> str:
        register = f"%r{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def _address(self, slot: Node) -> str:
        index = self.module.slot(slot)
        base = min(index // _REACH, _BASES - 1)
        offset = (index - _middle(base)) * self.module.copies + self.copy
        return self._emit(f"getelementptr {self.vector}, ptr %w{base}, i64 {offset}")

    def _splat(self, element: str) -> str:
        return f"<{', '.join([element] * self.module.lanes)}>"

    def _number(self, value: float) -> str:
        return self._splat(f"double 0x{_bits(value):016X}")

    def _value(self, node: Node) -> str:
        if node is ZERO:
            return "zeroinitializer"
        if node not in self.values:
            one, zero = (f"{self.vector} {self._number(x)}" for x in (1, 0))
            return self._emit(f"select {self.mask} {self.masks[node]}, {one}, {zero}")
        return self.values[node]

    def _mask(self, node: Node) -> str:
        if node not in self.masks:
            text = f"fcmp une {self.vector} {self._value(node)}, zeroinitializer"
            self.masks[node] = self._emit(text)
        return self.masks[node]

    def _call(self, intrinsic: str, *registers: str) -> str:
        arguments = ", ".join(f"{self.vector} {register}" for register in registers)
        return f"call {self.vector} @llvm.{intrinsic}.v{self.module.lanes}f64({arguments})"

    def _compute(self, node: Node) -> None:
        op = node.op
        if op in _COMPARE:
            a, b = map(self._value, node.inputs)
            self.masks[node] = self._emit(f"fcmp {_COMPARE[op]} {self.vector} {a}, {b}")
        elif op in ("and", "or"):
            a, b = map(self._mask, node.inputs)
            self.masks[node] = self._emit(f"{op} {self.mask} {a}, {b}")
        elif op == "not":
            a = self._mask(node.inputs[0])
            self.masks[node] = self._emit(f"xor {self.mask} {a}, {self._splat('i1 true')}")
        else:
            self.values[node] = self._emit(self._instruction(node))

    def _instruction(self, node: Node) -> str:
        op, vector = node.op, self.vector
        if op == "select":
            a, b = map(self._value, node.inputs[1:])
            return f"select {self.mask} {self._mask(node.inputs[0])}, {vector} {a}, {vector} {b}"
        operands = [self._value(source) for source in _operands(node)]
        if fused := _fused(node):
            if op == "subtract":
                negated = 0 if fused[0] is node.inputs[1] else 2
                operands[negated] = self._emit(f"fneg {vector} {operands[negated]}")
            return self._call("fmuladd", *operands)
        if op in _ARITHMETIC:
            return f"{_ARITHMETIC[op]} {vector} {operands[0]}, {operands[1]}"
        if op in _INTRINSICS:
            return self._call(_INTRINSICS[op], *operands)
        if op == "negate":
            return f"fneg {vector} {operands[0]}"
        if op == "reciprocal":
            return f"fdiv {vector} {operands[0]}, {operands[1]}"
        return self._on_bits(op, operands[0])

    def _on_bits(self, op: str, x: str) -> str:
        def bitwise(register: str, *steps: tuple[str, int]) -> str:
            register = self._emit(f"bitcast {self.vector} {register} to {self.whole}")
            for name, number in steps:
                operand = self._splat(f"i64 {number}")
                register = self._emit(f"{name} {self.whole} {register}, {operand}")
            return f"bitcast {self.whole} {register} to {self.vector}"

        if op == "as_exponent":
            return bitwise(x, ("shl", 52))
        # The shift makes the exponent step up at sqrt(2), and not at 2.
        shift = ("add", _bits(1.0) - _SQRT_HALF)
        if op == "mantissa":
            return bitwise(x, shift, ("and", 2**52 - 1), ("add", _SQRT_HALF))
        biased = self._emit(bitwise(x, shift, ("lshr", 52), ("or", _bits(2.0**52))))
        return f"fsub {self.vector} {biased}, {self._number(2.0**52 + 1023)}"

"""Writes routines as a module of LLVM source.

All values live in one workspace of slots, each as wide as the vector. A routine assigns new
values to slots, all computed from the values that the slots had when it began. Only numbers
reach the code: no name or text of a user's does.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from thalweg.coupler import graph
from thalweg.coupler.graph import Node
from thalweg.coupler.solver import avx2, portable
from thalweg.coupler.solver.instructions import fixed_bits, selected
from thalweg.coupler.solver.machine_code import Target
from thalweg.coupler.solver.ordering import ordered
from thalweg.coupler.solver.placing import placed
from thalweg.coupler.solver.registers import Instruction, allocated

Routine = Mapping[Node, Node]

# A routine runs fastest whole, but LLVM's time grows faster than a function's length.
_LONGEST_WHOLE, _PIECE = 11_000, 2500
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


class Module:
    """LLVM source under construction. The routine that is exported first gets the nearest slots."""

    def __init__(self, target: Target, lanes: int, slots: Sequence[Node]) -> None:
        # A slot that is wider than the processor's vectors is several of them, side by side.
        self._lanes = min(lanes, target.lanes)
        self._copies = lanes // self._lanes
        self._is_x86 = target.triple.startswith("x86_64")
        self._is_avx2 = self._lanes <= 4 and target.has("avx2") and target.has("fma")
        # LLVM needs a few for itself.
        registers = avx2.REGISTERS if self._is_avx2 else target.registers * 4 // 5
        self._registers = registers // self._copies
        self.slots = {node: index for index, node in enumerate(slots)}
        self._busiest = len(slots) * self._copies
        self._lines = portable.declarations(self._lanes)
        if self._is_x86:
            self._lines += [f"declare void @llvm.x86.sse.{x}mxcsr(ptr)" for x in ("ld", "st")]

    def export(self, name: str, routine: Routine, until: Node | None = None) -> None:
        """A function that runs the routine, and again until some lane sets the slot `until`."""
        enter, leave = _FLUSHING if until is not None and self._is_x86 else ([], [])
        lines = [f"define void @{name}(ptr noalias %w) nounwind {{", *enter]
        code = self._planned(routine, core=routine[until] if until else graph.ZERO)
        lines += ["br label %again", "again:", *self._body(name, code)]
        if until is not None:
            width = self._lanes * self._copies
            whole = f"<{width} x double>"
            lines += [
                f"%at = getelementptr {whole}, ptr %w, i64 {self.slots[until]}",
                f"%flags = load {whole}, ptr %at",
                f"%set = fcmp une {whole} %flags, zeroinitializer",
                f"%packed = bitcast <{width} x i1> %set to i{width}",
                f"%none = icmp eq i{width} %packed, 0",
                "br i1 %none, label %again, label %done",
                "done:",
            ]
        self._lines += [*lines, *leave, "ret void", "}"]

    def blank(self) -> list[int]:
        """The bits that each slot must hold before any routine is run."""
        return list(map(fixed_bits, self.slots))

    def source(self) -> str:
        return "\n".join(self._lines)

    def _planned(self, routine: Routine, core: Node) -> list[Instruction]:
        assigned = {
            slot: value if value.inputs else graph.apply("copy", value)
            for slot, value in zip(routine, selected(routine.values(), core), strict=True)
            if value is not slot
        }
        return allocated(ordered(assigned.values(), self._registers), assigned, self._registers)

    def _body(self, name: str, code: list[Instruction]) -> list[str]:
        if self._is_avx2:
            whole = placed(code, self.slots, self._copies)
            return avx2.inline_assembly(whole, self._lanes, self._busiest)
        calls = []
        for number, piece in enumerate(_pieces(code)):
            vectors = placed(piece, self.slots, self._copies)
            definition, call = portable.function(f"{name}{number}", vectors, self._lanes)
            self._lines += definition
            calls += call
        return calls


def _pieces(code: list[Instruction]) -> Iterator[list[Instruction]]:
    """Stretches of the code, which hand on their registers in slots."""
    size = _PIECE if len(code) > _LONGEST_WHOLE else _LONGEST_WHOLE
    kept: dict[int, Node] = {}
    for first in range(0, len(code), size):
        piece = code[first : first + size]
        loads = [Instruction("copy", register, (slot,)) for register, slot in kept.items()]
        if first + size >= len(code):
            yield [*loads, *piece]
        else:
            written = (one.result for one in piece if isinstance(one.result, int))
            kept |= {register: graph.variable("register", register) for register in written}
            yield [*loads, *piece, *(Instruction("copy", to, (at,)) for at, to in kept.items())]

"""Spells instructions for x86 processors with AVX2, in as few bytes as it can.

A step is fast only while its code fits in the processor's first cache. As LLVM writes it, the
two-zone model's is a third too large: LLVM moves values that had been given registers, and it
spends four bytes on an address.
"""

from __future__ import annotations

from collections.abc import Sequence

from thalweg.coupler.solver.instructions import FUSED
from thalweg.coupler.solver.placing import Placed, Vector

REGISTERS = 16
_MNEMONICS = {
    "product_plus": "vfmadd{}pd",
    "product_minus": "vfmsub{}pd",
    "minus_product": "vfnmadd{}pd",
    "add": "vaddpd",
    "subtract": "vsubpd",
    "multiply": "vmulpd",
    "divide": "vdivpd",
    "sqrt": "vsqrtpd",
    "less": "vcmpltpd",
    "at_most": "vcmplepd",
    "differs": "vcmpneqpd",
    "minimum": "vminpd",
    "maximum": "vmaxpd",
    "blend": "vblendvpd",
    "bits_and": "vandpd",
    "bits_or": "vorpd",
    "bits_xor": "vxorpd",
    "bits_clear": "vandnpd",
    "bits_add": "vpaddq",
    "shift_up": "vpsllq $$52,",
    "shift_down": "vpsrlq $$52,",
    "copy": "vmovapd",
}
# Only the second operand can be in memory. With the two swapped, these change their names.
_MIRRORED = {"less": "vcmpgtpd", "at_most": "vcmpgepd"}

# An offset takes one byte within a window around a pointer. So pointers cover a row of windows, and
# two strides, each times 1, 2 or 4, reach further rows. The frame pointer is left alone.
_POINTERS = ("rax", "rcx", "rdx", "rbx", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13")
_WINDOW = 256
_ROW = _WINDOW * len(_POINTERS)
_STRIDES = {"r14": 1, "r15": 3}
_ROWS = {0: ""} | {
    rows * scale: f",%{stride},{scale}" for stride, rows in _STRIDES.items() for scale in (1, 2, 4)
}


def inline_assembly(code: Sequence[Placed], lanes: int, busiest: int) -> list[str]:
    """LLVM source that runs the code. The vectors in most use begin at `busiest`."""
    size, kind = 8 * lanes, "ymm" if lanes == 4 else "xmm"

    def spelled(place: int | Vector) -> str:
        if not isinstance(place, Vector):
            return f"%{kind}{place}"
        offset = (place.number - busiest) * size
        row, along = divmod(offset, _ROW)
        if row not in _ROWS:
            return f"{offset - _WINDOW // 2}(%rax)"
        return f"{along % _WINDOW - _WINDOW // 2}(%{_POINTERS[along // _WINDOW]}{_ROWS[row]})"

    lines = [f"lea {i * _WINDOW}(%rax), %{name}" for i, name in enumerate(_POINTERS) if i]
    lines += [f"mov $${rows * _ROW}, %{stride}" for stride, rows in _STRIDES.items()]
    for instruction in code:
        mnemonic, places = _encoded(instruction)
        lines.append(f"{mnemonic} {', '.join(map(spelled, reversed(places)))}")
    changed = [*_POINTERS[1:], *_STRIDES, *(f"{kind}{i}" for i in range(REGISTERS)), "memory"]
    text, clobbers = "\\0A".join(lines), ",".join(f"~{{{name}}}" for name in changed)
    return [
        f"%origin = getelementptr i8, ptr %w, i64 {busiest * size + _WINDOW // 2}",
        f'call void asm sideeffect "{text}", "{{rax}},{clobbers}"(ptr %origin)',
    ]


def _encoded(instruction: Placed) -> tuple[str, Sequence[int | Vector]]:
    """The mnemonic, and the places in the order of Intel's manual."""
    op, result, operands = instruction
    if op in FUSED:
        a, b, c = operands
        if c == result:
            form, operands = "231", (b, a) if isinstance(a, Vector) else (a, b)
        else:
            factor = b if a == result else a
            form, operands = (
                ("132", (c, factor)) if isinstance(factor, Vector) else ("213", (factor, c))
            )
        return _MNEMONICS[op].format(form), (result, *operands)
    if len(operands) == 2 and isinstance(operands[0], Vector):
        return _MIRRORED.get(op, _MNEMONICS[op]), (result, operands[1], operands[0])
    return _MNEMONICS[op], (result, *operands)

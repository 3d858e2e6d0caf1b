"""Turns LLVM source into machine code, and that into functions."""

from __future__ import annotations

import os
import threading
from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm

from thalweg.files.errors import InputError, suggest

_lock = threading.Lock()
#: What THALWEG_CPU may name, and the features of each. LLVM ends the process on a name it lacks.
_LESSER = {"generic": (), "avx2": ("avx", "avx2", "fma")}


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str

    def has(self, feature: str) -> bool:
        return f"+{feature}" in self.features.split(",")

    @property
    def lanes(self) -> int:
        return 8 if self.has("avx512f") else 4 if self.has("avx") else 2

    @property
    def registers(self) -> int:
        return 16 if self.triple.startswith("x86_64") and self.lanes < 8 else 32


@cache
def _host() -> Target:
    triple = llvm.get_process_triple()
    try:
        return Target(triple, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return Target(triple, "generic", "")


def target() -> Target:
    """The processor to compile for: this one, or a lesser one that THALWEG_CPU names."""
    host = _host()
    if not (name := os.environ.get("THALWEG_CPU")):
        return host
    if name not in _LESSER:
        raise InputError(f"THALWEG_CPU: there is no target {name!r}.{suggest(name, _LESSER)}")
    if not all(map(host.has, _LESSER[name])):
        raise InputError(f"THALWEG_CPU: this processor cannot run {name!r} code.")
    return Target(host.triple, "generic", ",".join(f"+{feature}" for feature in _LESSER[name]))


def _machine(target: Target) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    return llvm.Target.from_triple(target.triple).create_target_machine(
        target.cpu, target.features, opt=2, codemodel="small", reloc="pic", jit=True
    )


def assemble(source: str, target: Target) -> bytes:
    with _lock:
        module = llvm.parse_assembly(source)
        module.triple = target.triple
        return bytes(_machine(target).emit_object(module))


class MachineCode:
    """Loaded code. Its functions' addresses hold for as long as it lives."""

    def __init__(self, code: bytes, target: Target) -> None:
        with _lock:
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(target))
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))

import ctypes

import numpy as np
import pytest

from thalweg.coupler import graph
from thalweg.coupler.solver import machine_code
from thalweg.coupler.solver.codegen import Module


@pytest.fixture(params=["", "avx2", "generic"], ids=["this-cpu", "avx2-cpu", "generic-cpu"])
def cpu(request, monkeypatch):
    monkeypatch.delenv("THALWEG_CPU", raising=False)
    if request.param == "avx2" and not machine_code.target().has("avx2"):
        pytest.skip("This processor has no AVX2.")
    monkeypatch.setenv("THALWEG_CPU", request.param)


@pytest.fixture
def assigned(cpu):
    """What a compiled routine leaves in each slot. The values are arrays of one length."""

    def run(routine, values, lanes=None):
        target = machine_code.target()
        lanes, slots = lanes or target.lanes, list(values | routine)
        module = Module(target, lanes, slots)
        module.export("run", routine)
        code = machine_code.MachineCode(machine_code.assemble(module.source(), target), target)
        function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(code.address("run"))

        given = np.array(list(values.values()))
        buffer = np.zeros((len(module.slots) + 8) * lanes)
        work = buffer[-buffer.ctypes.data % 64 // 8 :][: len(module.slots) * lanes]
        work = work.reshape(-1, lanes)
        work[...] = np.array(module.blank(), np.uint64).view(float)[:, None]
        found = np.empty((len(slots), given.shape[1]))
        for first in range(0, given.shape[1], lanes):
            some = given[:, first : first + lanes]
            work[: len(given), : some.shape[1]] = some
            function(work.ctypes.data)
            found[:, first : first + lanes] = work[: len(slots), : some.shape[1]]
        return dict(zip(slots, found, strict=True))

    return run


@pytest.fixture
def compiled(assigned):
    """Like `graph.evaluate`, but by machine code."""

    def evaluate(roots, values):
        routine = {graph.variable("is", i): root for i, root in enumerate(roots)}
        found = assigned(routine, values)
        return np.array([found[slot] for slot in routine])

    return evaluate

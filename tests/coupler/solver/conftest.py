import ctypes

import numpy as np
import pytest

from thalweg.coupler import graph
from thalweg.coupler.solver import machine_code
from thalweg.coupler.solver.codegen import Module


@pytest.fixture(params=["", "generic"], ids=["this-cpu", "generic-cpu"])
def cpu(request, monkeypatch):
    monkeypatch.setenv("THALWEG_CPU", request.param)


@pytest.fixture
def compiled(cpu):
    """Like `graph.evaluate`, but by machine code. The values are arrays of one length."""

    def evaluate(roots, values):
        target, results = (
            machine_code.target(),
            [graph.variable("is", i) for i in range(len(roots))],
        )
        module = Module(target, target.lanes, [*values, *results])
        module.export("evaluate", dict(zip(results, roots, strict=True)))
        code = machine_code.MachineCode(machine_code.assemble(module.source(), target), target)
        function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(code.address("evaluate"))

        given = np.array(list(values.values()))
        buffer = np.zeros((len(module.slots) + 8) * target.lanes)
        work = buffer[-buffer.ctypes.data % 64 // 8 :][: len(module.slots) * target.lanes]
        work = work.reshape(-1, target.lanes)
        work[...] = np.array(module.blank(), np.uint64).view(float)[:, None]
        found = np.empty((len(roots), given.shape[1]))
        for first in range(0, given.shape[1], target.lanes):
            some = given[:, first : first + target.lanes]
            work[: len(given), : some.shape[1]] = some
            function(work.ctypes.data)
            found[:, first : first + target.lanes] = work[len(given) :][
                : len(roots), : some.shape[1]
            ]
        return found

    return evaluate

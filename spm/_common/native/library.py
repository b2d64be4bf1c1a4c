"""Compiling LLVM's text for this processor, and calling the result."""

import ctypes
import threading
import time
from typing import Any

import jax
import llvmlite.binding as llvm
import numpy as np

from spm._common.native.instructions import OF_C
from spm._common.native.writer import ALIGNMENT, written

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_COMPILED = "/jax/core/compile/backend_compile_duration"  # the event of JAX's own compiling
_of_thread = threading.local()


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=2, jit=True
    )


def _object_file(text: str) -> bytes:
    """The loops are as they should be already, so LLVM only tidies them."""
    machine, module = _machine(), llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.add_aggressive_dce_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    code: bytes = machine.emit_object(module)
    return code


def _memory(size: int) -> int:
    """The address of this thread's working memory, which all kernels use in turn."""
    if getattr(_of_thread, "size", -1) < size:
        _of_thread.array, _of_thread.size = np.empty(size + ALIGNMENT, np.uint8), size
        _of_thread.address = -(-_of_thread.array.ctypes.data // ALIGNMENT) * ALIGNMENT
    address: int = _of_thread.address
    return address


class Function:
    """From one flat array of floats to another, without Python's lock. It can be pickled."""

    def __init__(self, code: bytes, memory: int, outputs: int) -> None:
        """Load an object file, which needs that many bytes and gives that many floats."""
        self._code, self._memory, self._outputs = code, memory, outputs
        c = ctypes.CDLL("libm.so.6")
        for name in OF_C:
            llvm.add_symbol(name, ctypes.cast(c[name], ctypes.c_void_p).value)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._call = _SIGNATURE(self._engine.get_function_address("kernel"))

    @classmethod
    def of(cls, module: Any) -> "Function":
        """From StableHLO."""
        from spm._common.native.reader import read

        start, graph = time.perf_counter(), read(module)
        text, memory = written(graph)
        code = _object_file(text)
        jax.monitoring.record_event_duration_secs(_COMPILED, time.perf_counter() - start)
        return cls(code, memory, graph.top.results[0].size)

    def __call__(self, flat: np.ndarray) -> np.ndarray:
        found = np.empty(self._outputs)
        self._call(flat.ctypes.data, found.ctypes.data, _memory(self._memory))
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._code, self._memory, self._outputs)

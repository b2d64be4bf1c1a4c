"""The GPU path. With a card, this times it beside the CPU.

With --count it needs no card, but the extra `cuda-compile`: it compiles the batch's round and the
loop's year for an A100, and counts what the card would be asked to do. Add --plain for the kernels
of XLA alone.
"""

import json
import os
import re
import sys
import time
from collections import Counter
from typing import Any

import common
import numpy as np

LANES, NEWTON_ITERATIONS, MEMORY = 1024, 3, 80e9
USABLE = 0.75  # the share of a card's memory that JAX takes

# The published figures of an A100 with 80 GB, as XLA's GpuTargetConfigProto.
A100 = """
gpu_device_info {
  threads_per_block_limit: 1024  threads_per_warp: 32  threads_per_core_limit: 2048
  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912
  shared_memory_per_core: 167936  l2_cache_size: 41943040
  registers_per_core_limit: 65536  registers_per_block_limit: 65536
  memory_bandwidth: 2039000000000  device_memory_size: 80000000000
  cuda_compute_capability { major: 8 }
}
platform_name: "CUDA"
device_description_str: "NVIDIA A100-SXM4-80GB"
"""
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "add-dependency"}
_FREE |= {"copy-done", "async-done"}


def albacore_loop(replicates: int, years: int) -> Any:
    import mse
    import spm

    model = mse.ProductionModel(spm.fit(spm.read_stock(common.DATA / "albacore.csv")))
    return mse.Simulation(model, replicates=replicates, years=years)


def a100() -> Any:
    """A device that can be compiled for, and nothing else."""
    from importlib import util
    from pathlib import Path

    nvidia = util.find_spec("nvidia")
    found = [*Path(nvidia.submodule_search_locations[0]).glob("*/bin/ptxas")] if nvidia else []
    if not found or not util.find_spec("jax_cuda13_plugin"):
        sys.exit('This needs the compiler for CUDA. Install it: pip install ".[cuda-compile]"')
    os.environ["PATH"] += os.pathsep + str(found[0].parent)
    os.environ |= {"JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1", "CUDA_ROOT": str(found[0].parents[1])}
    import jax
    from jax.experimental import topologies

    jax.devices()
    made = topologies.get_topology_desc("a100", "cuda", target_config=A100, topology="1x1x1")
    return made.devices[0]


def counted(text: str) -> Counter:
    """Of one evaluation, in a compiled program: once through the optimiser's loop.

    A loop with no fixed count waits for the host at each test, and a branch once. The innermost
    such loop that sweeps is Newton's.
    """
    blocks = re.findall(r"^(?:ENTRY )?%(\S+) \(.*\{\n((?:  .*\n)*)\}", text, re.MULTILINE)
    lines = {name: body.splitlines() for name, body in blocks}
    every = {}

    def work(name: str) -> Counter:
        found = Counter()
        for line in lines[name]:
            op = re.search(r" ([a-z][a-z-]*)\((?:%|\)|\d|[a-z{(-])", line.partition(" = ")[2])[1]
            called = dict(re.findall(r"(body|condition|to_apply)=%([\w.-]+)", line))
            if op == "while":
                fixed = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
                body, test = work(called["body"]), work(called["condition"])
                if not fixed:
                    every[name, called["body"]] = body + test + Counter(host_syncs=1)
                    body, turns = every[name, called["body"]], NEWTON_ITERATIONS
                    found += test + Counter(host_syncs=1, loops=1)
                found += Counter(
                    {k: (int(fixed[1]) if fixed else turns) * n for k, n in body.items()}
                )
            elif op == "conditional":
                names = re.findall(
                    r"%([\w.-]+)", line.partition("_computation")[2].split("metadata")[0]
                )
                found += max(map(work, names), key=lambda one: one["kernels"]) + Counter(
                    host_syncs=1
                )
            elif op == "call":
                found += work(called["to_apply"])
            elif op not in _FREE:
                found.update(kernels=1, sweeps="triton" in line)
        return found

    work(blocks[-1][0])
    (tick,) = (body for body in every.values() if body["loops"] == 1)
    return tick


def arguments_of(function: Any, run: Any) -> Any:
    """What `run` first passes to a device function with all its parts, as shapes alone."""
    import jax

    class Seen(BaseException):
        pass

    def spy(self: Any, card: Any, *arguments: Any) -> Any:
        if self is function and not any(one is None for one in arguments):
            raise Seen(
                jax.tree.map(lambda x: x if hasattr(x, "dtype") else np.asarray(x), arguments)
            )
        return call(self, card, *arguments)

    call, type(function).__call__ = type(function).__call__, spy
    try:
        run()
    except Seen as seen:
        return jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), seen.args[0])
    finally:
        type(function).__call__ = call
    raise RuntimeError("The device function was not called.")


def compile_for_a100(which: str, way: str) -> dict[str, float]:
    device = a100()
    from jax import sharding

    import mse
    import spm
    from mse._procedures import warm
    from spm._batch import device as batch

    if which == "round":
        stocks = [spm.read_stock(common.DATA / "simulated.csv")]
        function = batch.round_function
        given = arguments_of(
            function, lambda: spm.fit_many(stocks, backend="vmap", chunk_size=LANES)
        )
    else:
        function, loop = warm.year_function, albacore_loop(LANES, 15)
        options = {"backend": "vmap", "chunk_size": LANES, "workers": 1}
        given = arguments_of(function, lambda: mse.evaluate(loop, mse.Refit(), **options))
    start = time.perf_counter()
    kind = sharding.AbstractDevice("NVIDIA A100-SXM4-80GB", None, "cuda")
    with sharding.use_abstract_mesh(sharding.AbstractMesh((), (), abstract_device=kind)):
        compiled = function.compiled(device, way, *given)
    seconds, memory = time.perf_counter() - start, compiled.memory_analysis()
    size = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return counted(compiled.as_text()) | {
        "bytes_a_lane": (size - memory.alias_size_in_bytes) / LANES,
        "compiling": seconds,
    }


def python_per_refit(years: int = 4) -> float:
    """Milliseconds of the whole run, on the CPU as the device, outside compiled code."""
    import jax

    import mse
    from spm._batch.cards import DeviceFunction
    from spm._common.kernel import Kernel

    spent, kernel, function = [0.0], Kernel.__call__, DeviceFunction.__call__

    def timed(call: Any) -> Any:
        def inner(*arguments: Any) -> Any:
            start = time.perf_counter()
            found = jax.block_until_ready(call(*arguments))
            spent[0] += time.perf_counter() - start
            return found

        return inner

    loop = albacore_loop(LANES, years)
    mse.evaluate(albacore_loop(2, 2), mse.Refit(), backend="threads")  # for the imports
    Kernel.__call__, DeviceFunction.__call__ = timed(kernel), timed(function)
    start = time.perf_counter()
    mse.evaluate(loop, mse.Refit(), backend="vmap", chunk_size=LANES, workers=1)
    return 1e3 * (time.perf_counter() - start - spent[0]) / (LANES * (years - 1))


def count() -> None:
    from spm._batch.cards import most_lanes
    from spm._problem.setup import Room

    way, found = "plain" if "--plain" in sys.argv else "triton", {}
    print(
        "| Program | Waits for the host | Kernels | Of them, sweeps | Memory a lane | Compiling |"
    )
    print("|---" * 6 + "|")
    for which in ("round", "year"):
        found[which] = one = common.call(compile_for_a100, which, way, cores=2)[1]
        print(
            f"| {which} | {one['host_syncs']} | {one['kernels']} | {one.get('sweeps', 0)} |"
            f" {one['bytes_a_lane'] / 1e6:.2f} MB | {one['compiling']:.0f} s |",
            flush=True,
        )
    worst = {
        key: max(one[key] for one in found.values())
        for key in ("host_syncs", "kernels", "bytes_a_lane")
    }
    lanes = most_lanes(int(USABLE * MEMORY), Room().steps)
    if lanes * worst.pop("bytes_a_lane") > USABLE * MEMORY:
        sys.exit(f"{lanes} lanes would not fit in the card's memory.")
    python = common.call(python_per_refit)[1]
    print(json.dumps(worst | {"lanes": lanes, "python_ms_per_refit": round(python, 4)}))


def on_a_card() -> None:
    import assessment
    import mse
    import spm
    from spm._batch import cards

    if cards.every()[0].device.platform == "cpu":
        sys.exit("JAX sees no GPU, so there is nothing to time. Try --count.")
    batch = spm.read_stocks(common.DATA / "batch" / "stocks.csv")
    stocks = {f"{copy} {name}": stock for copy in range(20) for name, stock in batch.items()}
    loop = albacore_loop(4096, 15)
    works = {
        "4,000 stocks": lambda backend: assessment.advise_many(stocks, backend=backend),
        "4,096 replicates of 15 years": lambda backend: mse.evaluate(
            loop, mse.Refit(), backend=backend
        ),
    }
    print(
        f"| Work, warm | {cards.every()[0].device.device_kind} | CPU | Ratio |\n|---|---|---|---|"
    )
    for name, work in works.items():
        card, cpu = (common.seconds_of(lambda w=work, b=b: w(b), 1)[0] for b in ("vmap", "threads"))
        print(f"| {name} | {card:.1f} s | {cpu:.1f} s | {cpu / card:.1f} |", flush=True)


def main() -> None:
    count() if "--count" in sys.argv else on_a_card()


if __name__ == "__main__":
    common.serve(globals())

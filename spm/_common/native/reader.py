"""From StableHLO, the stable form in which JAX hands a function to a compiler, to a graph."""

import functools
import re
from typing import Any

import numpy as np
from jaxlib.mlir import ir, passmanager
from jaxlib.mlir.dialects import stablehlo

from spm._common.native import indexing
from spm._common.native.formulas import FORMULAS, compare, convert
from spm._common.native.graph import BOOL, Block, Graph, Node, Shape, Unsupported

_JOINING = ("add", "multiply", "maximum", "minimum", "and", "or")
_PLAIN: tuple[str, ...] = (
    *_JOINING,
    "subtract",
    "negate",
    "xor",
    "abs",
    "sqrt",
    "floor",
    "ceil",
    "popcnt",
)
_PLAIN += ("round_nearest_even", "round_nearest_afz", "select", "fma")
_GATHER: tuple[str, ...] = ("offset_dims", "collapsed_slice_dims", "operand_batching_dims")
_GATHER += ("start_indices_batching_dims", "start_index_map", "index_vector_dim")
_SCATTER: tuple[str, ...] = ("update_window_dims", "inserted_window_dims", "input_batching_dims")
_SCATTER += ("scatter_indices_batching_dims", "scattered_dims_to_operand_dims", "index_vector_dim")


@functools.cache
def _type(text: str) -> tuple[np.dtype, Shape]:
    found = re.fullmatch(r"tensor<((?:\d+x)*)(i1|f32|f64|u?i(?:8|16|32|64))>", text)
    if not found:
        raise Unsupported(text)
    kind, bits = found[2][0], int(found[2].lstrip("fui"))
    dtype = BOOL if bits == 1 else np.dtype(f"{kind}{bits // 8}")
    return dtype, tuple(map(int, found[1].split("x")[:-1]))


def _values(attribute: Any, dtype: np.dtype, shape: Shape) -> Any:
    if attribute.is_splat:
        return attribute.get_splat_value().value
    return np.array(list(attribute) if dtype == BOOL else attribute).reshape(shape)


def _joining(region: Any) -> str:
    """The one operation of a reduction or a scatter; "set" if it returns the new value."""
    (block,) = region.blocks
    *work, end = block.operations
    if len(block.arguments) == 2 and not work and end.operands[0] == block.arguments[1]:
        return "set"
    if len(work) == 1 and {*work[0].operands} == {*block.arguments}:
        name: str = work[0].operation.name.partition(".")[2]
        if name in _JOINING and list(end.operands) == list(work[0].results):
            return name
    raise Unsupported("a reduction or a scatter of several operations")


class _Reader:
    def __init__(self, module: Any) -> None:
        self.g = Graph()
        self.functions = {
            one.name.value: one.body.blocks[0]
            for one in module.body.operations
            if one.operation.name == "func.func"
        }

    def run(self, block: Any, arguments: list[Node], outer: dict[Any, Node]) -> list[Node]:
        values = outer | dict(zip(block.arguments, arguments, strict=True))
        *work, end = block.operations
        for one in work:
            operands, name = [values[x] for x in one.operands], one.operation.name
            if name == "func.call":
                found = self.run(self.functions[one.attributes["callee"].value], operands, {})
            elif name == "stablehlo.while":
                found = self._loop(one, operands, values)
            elif name == "stablehlo.case":
                found = self._case(one, operands[0], values)
            elif name.startswith("stablehlo.") and len(one.results) == 1:
                kind = _type(str(one.results[0].type))
                found = [self._single(name.partition(".")[2], one, operands, *kind)]
            else:
                raise Unsupported(name)
            values.update(zip(one.results, found, strict=True))
        return [values[x] for x in end.operands]

    def _control(self, op: str, inputs: list[Node], blocks: list[Block]) -> list[Node]:
        read = {node: None for block in blocks for node in block.reached()[1]}
        control = self.g.new(op, BOOL, (), (*inputs, *read), blocks)
        return [
            self.g.new("result", like.dtype, like.shape, (control,), place)
            for place, like in enumerate(blocks[-1].results)
        ]

    def _loop(self, one: Any, first: list[Node], values: dict[Any, Node]) -> list[Node]:
        """What the loop hands on unchanged is read from outside it."""
        sources = [region.blocks[0] for region in one.regions]
        handed_on = zip(sources[1].arguments, list(sources[1].operations)[-1].operands, strict=True)
        changing = [k for k, (a, b) in enumerate(handed_on) if a != b and first[k].size]
        blocks: list[Block] = []
        for source in sources:
            with self.g.block() as block:
                given = [self.g.parameter(x) if k in changing else x for k, x in enumerate(first)]
                found = self.run(source, given, values)
                block.results = [found[k] for k in changing] if blocks else found
            blocks.append(block)
        last = iter(self._control("while", [first[k] for k in changing], blocks))
        return [next(last) if k in changing else x for k, x in enumerate(first)]

    def _case(self, one: Any, branch: Node, values: dict[Any, Node]) -> list[Node]:
        blocks = []
        for region in one.regions:
            with self.g.block(branch=True) as block:
                block.results = self.run(region.blocks[0], [], values)
            blocks.append(block)
        return self._control("case", [branch], blocks)

    def _single(self, op: str, one: Any, x: list[Node], dtype: np.dtype, shape: Shape) -> Node:
        g = self.g

        def listed(name: str) -> Shape:
            return tuple(one.attributes[name])

        match op:
            case _ if op in _PLAIN:
                return g.each(op, *x)
            case _ if op in FORMULAS and (op != "power" or dtype.kind == "f"):
                return FORMULAS[op](g, *x)
            case "constant":
                return g.constant(_values(one.attributes["value"], dtype, shape), dtype, shape)
            case "convert":
                return convert(g, x[0], dtype)
            case "bitcast_convert" if dtype.itemsize == x[0].dtype.itemsize:
                return g.each("bitcast", x[0], dtype=dtype)
            case "compare" if "TOTALORDER" not in str(one.compare_type):
                relation = stablehlo.ComparisonDirectionAttr(one.comparison_direction).value
                return compare(g, relation, *x)
            case "iota":
                return g.iota(shape, one.attributes["iota_dimension"].value, dtype)
            case "broadcast_in_dim":
                return g.broadcast(x[0], shape, listed("broadcast_dimensions"))
            case "transpose":
                return g.broadcast(x[0], shape, np.argsort(listed("permutation")).tolist())
            case "reshape":
                return g.reshape(x[0], shape)
            case "slice":
                return indexing.sliced(g, x[0], shape, listed("start_indices"), listed("strides"))
            case "reverse":
                steps = tuple(-1 if k in listed("dimensions") else 1 for k in range(len(shape)))
                starts = tuple((step < 0) * (n - 1) for step, n in zip(steps, shape, strict=True))
                return indexing.sliced(g, x[0], shape, starts, steps)
            case "concatenate":
                return indexing.concatenated(g, x, shape, one.attributes["dimension"].value)
            case "pad":
                edges = map(listed, ("edge_padding_low", "edge_padding_high", "interior_padding"))
                return indexing.padded(g, x[0], x[1], shape, *edges)
            case "dynamic_slice":
                return indexing.window(g, x[0], x[1:], shape)
            case "dynamic_update_slice":
                return indexing.updated(g, x[0], x[1], x[2:])
            case "gather":
                given: Any = stablehlo.GatherDimensionNumbers(one.dimension_numbers)
                numbers = [getattr(given, name) for name in _GATHER]
                return indexing.gathered(g, x[0], x[1], shape, numbers, listed("slice_sizes"))
            case "scatter":
                given = stablehlo.ScatterDimensionNumbers(one.scatter_dimension_numbers)
                numbers = [getattr(given, name) for name in _SCATTER]
                return indexing.scattered(g, _joining(one.regions[0]), x[0], x[1], x[2], numbers)
            case "reduce" if (joining := _joining(one.regions[0])) != "set":
                return g.reduce(joining, x[0], x[1], listed("dimensions"))
            case "dot_general":
                axes = stablehlo.DotDimensionNumbers(one.dot_dimension_numbers)
                batched = axes.lhs_batching_dimensions, axes.rhs_batching_dimensions
                summed = axes.lhs_contracting_dimensions, axes.rhs_contracting_dimensions
                a, b = (convert(g, operand, dtype) for operand in x)
                return indexing.product(g, a, b, shape, batched, summed)
        raise Unsupported(op)


def read(module: Any) -> Graph:
    """Of a function from one array to another. The module is changed."""
    with module.context, ir.Location.unknown():
        stablehlo.register_stablehlo_passes()
        simpler = "builtin.module(func.func(chlo-legalize-to-stablehlo))"
        passmanager.PassManager.parse(simpler).run(module.operation)
        reader = _Reader(module)
        main, g = reader.functions["main"], reader.g
        if len(main.arguments) != 1:
            raise Unsupported("constants among the arguments")
        given = g.parameter(g.new("parameter", *_type(str(main.arguments[0].type)), ()))
        g.top.results = reader.run(main, [given], {})
    return g

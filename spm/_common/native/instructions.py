"""The text of an LLVM function, and its instructions on scalars and on short vectors."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from spm._common.native.graph import BOOL, INDEX, Unsupported

# For floats, signed and unsigned whole numbers, and booleans. An @ marks one of LLVM's functions.
_FLOAT = "contract"  # a product and a sum may be rounded once
_INSTRUCTIONS: dict[str, Sequence[str | None]] = {
    "add": (f"fadd {_FLOAT}", "add", "add", "or"),
    "subtract": (f"fsub {_FLOAT}", "sub", "sub", None),
    "multiply": (f"fmul {_FLOAT}", "mul", "mul", "and"),
    "divide": ("fdiv", "sdiv", "udiv", None),
    "remainder": ("frem", "srem", "urem", None),
    "negate": ("fneg", None, None, None),
    "maximum": ("@maximum", "@smax", "@umax", "or"),
    "minimum": ("@minimum", "@smin", "@umin", "and"),
    "popcnt": (None, "@ctpop", "@ctpop", None),
    "abs": ("@fabs", None, None, None),
    "round_nearest_even": ("@roundeven", None, None, None),
    "round_nearest_afz": ("@round", None, None, None),
    **{name: (f"@{name}", None, None, None) for name in ("sqrt", "floor", "ceil", "fma")},
    **{name: (None, name, name, name) for name in ("and", "or", "xor", "shl", "lshr", "ashr")},
    "EQ": ("fcmp oeq", "icmp eq", "icmp eq", "icmp eq"),
    "NE": ("fcmp une", "icmp ne", "icmp ne", "icmp ne"),
    **{
        name.upper(): (f"fcmp o{name}", f"icmp s{name}", f"icmp u{name}", f"icmp u{name}")
        for name in ("lt", "le", "gt", "ge")
    },
}
OF_C = ("exp", "expm1", "log", "log1p", "pow", "sin", "cos", "tanh")
_BYTE = np.dtype(np.uint8)


def type_of(dtype: np.dtype, width: int = 1) -> str:
    name = {"b1": "i1", "f4": "float", "f8": "double"}.get(dtype.str[1:], f"i{8 * dtype.itemsize}")
    return name if width == 1 else f"<{width} x {name}>"


def _suffix(dtype: np.dtype, width: int) -> str:
    """How the name of one of LLVM's functions says its type."""
    name = f"{'f' if dtype.kind == 'f' else 'i'}{8 * dtype.itemsize}"
    return name if width == 1 else f"v{width}{name}"


def literal(value: Any, dtype: np.dtype) -> str:
    if dtype.kind == "f":
        return f"0x{int(np.float64(value).view(np.uint64)):016X}"
    return str(bool(value)).lower() if dtype == BOOL else str(int(value))


class Code:
    """A value is its name, such as %v12, or a literal. A `width` of 1 is a scalar."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.variables: list[str] = []
        self.declarations: dict[str, str] = {}
        self._numbers = itertools.count()

    def name(self, stem: str) -> str:
        return f"{stem}{next(self._numbers)}"

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def value(self, instruction: str) -> str:
        self.lines.append(f"{(name := self.name('%v'))} = {instruction}")
        return name

    def variable(self, kind: str) -> str:
        self.variables.append(f"{(name := self.name('%x'))} = alloca {kind}")
        return name

    def call(
        self, kind: str, function: str, *arguments: tuple[str, str], pure: bool = False
    ) -> str:
        kinds, more = ", ".join(one for one, _ in arguments), " memory(none) nounwind willreturn"
        self.declarations[function] = f"declare {kind} @{function}({kinds}){more * pure}"
        call = f"call {kind} @{function}({', '.join(map(' '.join, arguments))})"
        if kind == "void":
            self.do(call)
        return "" if kind == "void" else self.value(call)

    def jump(self, label: str, start: str | None = None) -> None:
        """End the block by going to `label`. What follows is the block `start`, or that label's."""
        self.lines += [f"br label %{label}", f"{start or label}:"]

    def branch(self, condition: str, yes: str, no: str) -> None:
        """What follows is the block `yes`."""
        self.lines += [f"br i1 {condition}, label %{yes}, label %{no}", f"{yes}:"]

    @contextmanager
    def count(self, end: int, step: int = 1) -> Iterator[str]:
        """A loop from 0."""
        if end <= step:
            yield "0"
            return
        counter, body, after = self.variable("i64"), self.name("loop"), self.name("after")
        self.do(f"store i64 0, ptr {counter}")
        self.jump(body)
        yield (index := self.value(f"load i64, ptr {counter}"))
        following = self.value(f"add nuw nsw i64 {index}, {step}")
        self.do(f"store i64 {following}, ptr {counter}")
        self.branch(self.value(f"icmp uge i64 {following}, {end}"), after, body)

    def spread(self, value: str, dtype: np.dtype, width: int) -> str:
        if width == 1:
            return value
        kind, entry = type_of(dtype, width), type_of(dtype)
        first = self.value(f"insertelement {kind} poison, {entry} {value}, i32 0")
        return self.value(
            f"shufflevector {kind} {first}, {kind} poison, <{width} x i32> zeroinitializer"
        )

    def entries(self, value: str, dtype: np.dtype, width: int) -> list[str]:
        vector = f"{type_of(dtype, width)} {value}"
        return [self.value(f"extractelement {vector}, i32 {k}") for k in range(width)]

    def _of_c(self, op: str, dtype: np.dtype, operands: Sequence[str], width: int) -> str:
        if width == 1:
            return self.call("double", op, *(("double", x) for x in operands), pure=True)
        vector, kind = "poison", type_of(dtype, width)
        for k, each in enumerate(
            zip(*(self.entries(x, dtype, width) for x in operands), strict=True)
        ):
            entry = self._of_c(op, dtype, each, 1)
            vector = self.value(f"insertelement {kind} {vector}, double {entry}, i32 {k}")
        return vector

    def convert(self, value: str, old: np.dtype, new: np.dtype, width: int) -> str:
        before, after, signed = type_of(old, width), type_of(new, width), old.kind == "i"
        if before == after:
            return value
        if old.kind == "f" and new.kind != "f":  # as in XLA, it stops at the ends, and NaN is 0
            kinds = f"{_suffix(new, width)}.{_suffix(old, width)}"
            return self.call(
                after, f"llvm.fpto{'su'[new.kind == 'u']}i.sat.{kinds}", (before, value)
            )
        if new.kind == "f" and old.kind != "f":
            how = "sitofp" if signed else "uitofp"
        elif new.itemsize < old.itemsize or new == BOOL:
            how = "fptrunc" if new.kind == "f" else "trunc"
        else:
            how = "fpext" if new.kind == "f" else "sext" if signed else "zext"
        return self.value(f"{how} {before} {value} to {after}")

    def apply(self, op: str, old: np.dtype, new: np.dtype, x: Sequence[str], width: int) -> str:
        """`old` is the type of the last operand, and `new` that of the result."""
        kind = type_of(old, width)
        match op:
            case "copy" | "set":
                return x[-1]
            case "convert":
                return self.convert(x[0], old, new, width)
            case "bitcast":
                return self.value(f"bitcast {kind} {x[0]} to {type_of(new, width)}")
            case "select":
                return self.value(
                    f"select {type_of(BOOL, width)} {x[0]}, {kind} {x[1]}, {kind} {x[2]}"
                )
            case "negate" if old.kind in "iu":
                return self.value(f"sub {kind} zeroinitializer, {x[0]}")
            case "abs" if old.kind == "i":
                negated = self.apply("negate", old, new, x, width)
                return self.apply("maximum", old, new, [x[0], negated], width)
            case _ if op in OF_C:
                return self._of_c(op, old, x, width)
        instruction = _INSTRUCTIONS[op]["fiub".index(old.kind)]
        if instruction is None:
            raise Unsupported(f"{op} of {old}")
        if instruction.startswith("@"):
            function = f"llvm.{instruction[1:]}.{_suffix(old, width)}"
            return self.call(kind, function, *((kind, one) for one in x))
        return self.value(f"{instruction} {kind} {', '.join(x)}")

    def address(self, base: str, dtype: np.dtype, offset: str, width: int = 1) -> str:
        entry = type_of(_BYTE if dtype == BOOL else dtype)
        return self.value(f"getelementptr {entry}, ptr {base}, {type_of(INDEX, width)} {offset}")

    def load(
        self, at: str, dtype: np.dtype, width: int = 1, mask: str = "", apart: bool = False
    ) -> str:
        """The entries that `mask` keeps, from one address or, if `apart`, from a vector of them."""
        if dtype == BOOL:
            return self.convert(self.load(at, _BYTE, width, mask, apart), _BYTE, BOOL, width)
        kind, flags = type_of(dtype, width), type_of(BOOL, width)
        if not (mask or apart):
            return self.value(f"load {kind}, ptr {at}, align 1")
        how, pointer = ("gather", f"<{width} x ptr>") if apart else ("load", "ptr")
        function = f"llvm.masked.{how}.{_suffix(dtype, width)}.{f'v{width}' * apart}p0"
        keeps = flags, mask or self.spread("true", BOOL, width)
        return self.call(
            kind, function, (pointer, at), ("i32", "1"), keeps, (kind, "zeroinitializer")
        )

    def store(
        self,
        value: str,
        at: str,
        dtype: np.dtype,
        width: int = 1,
        mask: str = "",
        apart: bool = False,
    ) -> None:
        if dtype == BOOL:
            value, dtype = self.convert(value, BOOL, _BYTE, width), _BYTE
        kind, flags = type_of(dtype, width), type_of(BOOL, width)
        if not (mask or apart):
            self.do(f"store {kind} {value}, ptr {at}, align 1")
            return
        how, pointer = ("scatter", f"<{width} x ptr>") if apart else ("store", "ptr")
        function = f"llvm.masked.{how}.{_suffix(dtype, width)}.{f'v{width}' * apart}p0"
        keeps = flags, mask or self.spread("true", BOOL, width)
        self.call("void", function, (kind, value), (pointer, at), ("i32", "1"), keeps)

"""A sum over loops, with its gradient, written out for LLVM.

`evaluate` and `record` have the signatures that nutpie calls. Before that, `prepare` fills in the columns that follow
from the others, of which `further` says how many each loop has. `data` begins with a count of the draws so far, and
then for each loop the position of its first row and the number of its rows.
"""

import struct
from collections.abc import Iterable, Sequence

from bayescensor.numerics.native.symbols import (
    Program,
    Symbol,
    Unsupported,
    Value,
    needed,
    sensitivities,
    with_columns_for_constants,
)

MATH = {"exp": 1, "log": 1, "log1p": 1, "expm1": 1, "sqrt": 1, "floor": 1, "pow": 2}
"""The C library's functions, with how many arguments each takes."""
SPECIAL = {"gammaln": 1, "psi": 1, "erfc": 1, "erfcinv": 1, "gammaincinv": 2}
"""SciPy's, which take a further flag."""
PREFIX = "bayescensor_"
MOST_LINES = 100_000
"""Running at one time. Each takes up to about 14 bytes of the stack, of which a thread of nutpie's has 2 MB."""

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"less": "olt", "at_most": "ole", "equal": "oeq"}
_RECORD = """
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
define i64 @record(i64 %size, i64 %same, ptr %point, ptr %copy, ptr %data) {
  %bytes = mul i64 %size, 8
  call void @llvm.memcpy.p0.p0.i64(ptr %copy, ptr %point, i64 %bytes, i1 false)
  %before = atomicrmw fadd ptr %data, double 1.0 monotonic
  ret i64 0
}"""


def header_size(loops: int) -> int:
    return 1 + 2 * loops


def _name(x: Value) -> str:
    return f"%v{x.number}" if isinstance(x, Symbol) else f"0x{struct.pack('>d', x).hex()}"


def _at(name: str, array: str, position: object) -> str:
    return f"{name} = getelementptr double, ptr {array}, i64 {position}"


def _lines(x: Symbol) -> list[str]:
    name, operation = _name(x), x.operation
    if operation in ("point", "datum", "column"):
        array = {"point": "%point", "datum": "%data", "column": f"%row{x.loop}"}[operation]
        return [_at(f"{name}p", array, x.arguments[0]), f"{name} = load double, ptr {name}p"]
    first, *others = arguments = list(map(_name, x.arguments))
    if operation in ("lookup", "element"):
        place = _at(f"{name}p", "%data" if operation == "lookup" else "%point", f"{name}i")
        return [f"{name}i = fptosi double {first} to i64", place, f"{name} = load double, ptr {name}p"]
    if operation in _ARITHMETIC:
        return [f"{name} = {_ARITHMETIC[operation]} double {first}, {others[0]}"]
    if operation in _COMPARISONS:
        return [
            f"{name}c = fcmp {_COMPARISONS[operation]} double {first}, {others[0]}",
            f"{name} = select i1 {name}c, double 1.0, double 0.0",  # with uitofp, a long loop compiles far more slowly
        ]
    if operation == "choose":
        if x.arguments[0].operation in _COMPARISONS and x.arguments[0].loop == x.loop:
            return [f"{name} = select i1 {first}c, double {others[0]}, double {others[1]}"]
        return [
            f"{name}c = fcmp une double {first}, 0.0",
            f"{name} = select i1 {name}c, double {others[0]}, double {others[1]}",
        ]
    if operation == "held":
        return [f"{name} = fadd double {first}, -0.0"]
    listed = ", ".join([*(f"double {argument}" for argument in arguments), *["i32 0"] * (operation in SPECIAL)])
    return [f"{name} = call double @{PREFIX}{operation}({listed})"]


def _loop(
    loop: int,
    width: int,
    body: list[Symbol],
    totals: list[Symbol],
    spread: dict[Symbol, Value],
    stored: Sequence[Symbol] = (),
) -> list[str]:
    """`spread` has the derivative in each element of the point that a row picks out for itself.

    What is `stored` goes into the row's last columns.
    """
    lines = [f"br label %before{loop}", f"before{loop}:"]
    for name, place in ((f"%first{loop}", 1 + 2 * loop), (f"%rows{loop}", 2 + 2 * loop)):
        lines += [
            _at(f"{name}p", "%data", place),
            f"{name}d = load double, ptr {name}p",
            f"{name} = fptosi double {name}d to i64",
        ]
    lines += [_at(f"%start{loop}", "%data", f"%first{loop}"), f"br label %test{loop}", f"test{loop}:"]
    lines.append(f"%done{loop} = phi i64 [0, %before{loop}], [%next{loop}, %body{loop}]")
    lines += [f"{_name(x)} = phi double [0.0, %before{loop}], [{_name(x)}n, %body{loop}]" for x in totals]
    lines += [
        f"%more{loop} = icmp slt i64 %done{loop}, %rows{loop}",
        f"br i1 %more{loop}, label %body{loop}, label %after{loop}",
    ]
    lines += [
        f"body{loop}:",
        f"%skip{loop} = mul i64 %done{loop}, {width}",
        _at(f"%row{loop}", f"%start{loop}", f"%skip{loop}"),
    ]
    lines += [line for x in body for line in _lines(x)]
    lines += [f"{_name(x)}n = fadd double {_name(x)}, {_name(x.arguments[0])}" for x in totals]
    for element, slope in spread.items():
        name = _name(element)
        lines += [_at(f"{name}g", "%gradient", f"{name}i"), f"{name}o = load double, ptr {name}g"]
        lines += [f"{name}s = fadd double {name}o, {_name(slope)}", f"store double {name}s, ptr {name}g"]
    for column, x in enumerate(stored, width - len(stored)):
        lines += [_at(f"{_name(x)}w", f"%row{loop}", column), f"store double {_name(x)}, ptr {_name(x)}w"]
    return [*lines, f"%next{loop} = add i64 %done{loop}, 1", f"br label %test{loop}", f"after{loop}:"]


def _as_function(
    loop: int, lines: list[str], reads: Iterable[Value], totals: list[Symbol]
) -> tuple[list[str], list[str]]:
    """A loop as a function of its own, so that the loops take turns on the stack; and the lines that call it."""
    outside = dict.fromkeys(f"double {_name(x)}" for x in reads if isinstance(x, Symbol) and x.loop is None)
    result = f"{{{', '.join(['double'] * len(totals))}}}"
    signature = f"{result} @loop{loop}({', '.join(['ptr %point', 'ptr %gradient', 'ptr %data', *outside])})"
    function, call, packed = [f"define internal {signature} {{", *lines], [f"%sums{loop} = call {signature}"], "undef"
    for index, total in enumerate(totals):
        function.append(f"%sum{index} = insertvalue {result} {packed}, double {_name(total)}, {index}")
        call.append(f"{_name(total)} = extractvalue {result} %sums{loop}, {index}")
        packed = f"%sum{index}"
    return [*function, f"ret {result} {packed}", "}"], call


def _preparing(further: Sequence[list[Symbol]], widths: Sequence[int]) -> list[str]:
    """The functions `prepare` and `further`."""
    every = needed([x for own in further for x in own])
    prepare = [line for x in every if x.loop is None for line in _lines(x)]
    counts = ["%count0 = add i64 0, 0"]
    for loop, (own, width) in enumerate(zip(further, widths, strict=True)):
        prepare += _loop(loop, width, [x for x in every if x.loop == loop], [], {}, own) if own else []
        counts.append(f"%is{loop} = icmp eq i64 %loop, {loop}")
        counts.append(f"%count{loop + 1} = select i1 %is{loop}, i64 {len(own)}, i64 %count{loop}")
    return [
        *("define void @prepare(ptr %data) {", *prepare, "ret void", "}"),
        *("define i64 @further(i64 %loop) {", *counts, f"ret i64 %count{len(further)}", "}"),
    ]


def module_text(
    program: Program, point: Sequence[Symbol], outer: Value, rows: Sequence[Symbol], widths: Sequence[int]
) -> str:
    """For the function `outer` + each loop's `rows` summed. A row of each loop has so many columns as `widths` says."""
    rows, further = zip(*map(with_columns_for_constants, rows, widths), strict=True)
    widths = [width + len(own) for width, own in zip(widths, further, strict=True)]
    seeds: list[tuple[Value, Value]] = [(outer, 1.0)]
    value, spreads = outer, []
    for loop, row in enumerate(rows):
        slopes, one = sensitivities([(row, 1.0)], loop), program.make("held", 1.0, loop=loop)
        spreads.append({x: slope for x, slope in slopes.items() if x.loop == loop})
        # A slope that is the same for every row is still added up once for each.
        each = {x: slope if getattr(slope, "loop", None) == loop else slope * one for x, slope in slopes.items()}
        seeds += [(x, program.make("total", slope)) for x, slope in each.items() if x.loop is None and slope != 0]
        value = value + program.make("total", row)
    slopes = sensitivities(seeds, None)
    gradient = [slopes.get(x, 0.0) for x in point]
    check = sum(gradient, value)
    every = needed([check, *gradient, *(x for spread in spreads for pair in spread.items() for x in pair)])
    lines = ["%bytes = mul i64 %size, 8", "call void @llvm.memset.p0.i64(ptr %gradient, i8 0, i64 %bytes, i1 false)"]
    lines += [line for x in every if x.loop is None and not x.late for line in _lines(x)]
    functions = []
    for loop, width in enumerate(widths):
        body = [x for x in every if x.loop == loop]
        totals = [x for x in every if x.operation == "total" and x.arguments[0].loop == loop]
        reads = [*(argument for x in body for argument in x.arguments), *spreads[loop].values()]
        function, call = _as_function(loop, _loop(loop, width, body, totals, spreads[loop]), reads, totals)
        functions.append(function)
        lines += call
    lines += [line for x in every if x.late and x.operation != "total" for line in _lines(x)]
    for index, slope in enumerate(gradient):
        lines += [_at(f"%g{index}", "%gradient", index), f"store double {_name(slope)}, ptr %g{index}"]
    lines += [f"store double {_name(value)}, ptr %value", f"%zero = fmul double {_name(check)}, 0.0"]
    # To nutpie, a positive code is a point to step back from.
    lines += ["%finite = fcmp oeq double %zero, 0.0", "%code = select i1 %finite, i64 0, i64 4", "ret i64 %code"]
    if len(lines) + max(map(len, functions), default=0) > MOST_LINES:
        raise Unsupported("It would overflow the stack.")
    takes = {name: ["double"] * count + ["i32"] * (name in SPECIAL) for name, count in (MATH | SPECIAL).items()}
    declared = (f"declare double @{PREFIX}{name}({', '.join(takes[name])}) nounwind readnone" for name in takes)
    opening = "define i64 @evaluate(i64 %size, ptr %point, ptr %gradient, ptr %value, ptr %data) {"
    functions.append(_preparing(further, widths))
    return "\n".join([*declared, _RECORD, *(line for function in functions for line in function), opening, *lines, "}"])

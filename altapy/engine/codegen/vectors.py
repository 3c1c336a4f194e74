"""LLVM IR for a vector function of the continuous components.

Its shape is a list of steps such as `mul:3:5` whose numbers are earlier steps, then an `output:step` for each
result. `held` and `select` each take the next operand, a slot. Nothing here fails: the integrator looks out for NaN.
"""

_INSTRUCTIONS = {"add": "fadd", "mul": "fmul", "divide": "fdiv", "neg": "fneg"}


def vector_ir(name: str, shape: str) -> str:
    lines = [
        f"define i64 @{name}(ptr noalias %slots, ptr noalias %operands, ptr noalias %y, ptr noalias %out) nounwind {{"
    ]
    operand = output = 0
    for index, token in enumerate(shape.split()):
        operator, *numbers = token.split(":")
        result, args = f"%v{index}", [f"%v{number}" for number in numbers]
        if operator in ("held", "select"):
            lines += [
                f"{result}.operand = getelementptr i32, ptr %operands, i64 {operand}",
                f"{result}.slot = load i32, ptr {result}.operand",
                f"{result}.address = getelementptr i64, ptr %slots, i32 {result}.slot",
            ]
            operand += 1
        elif operator == "component":
            lines.append(f"{result}.address = getelementptr double, ptr %y, i64 {numbers[0]}")
        if operator == "output":
            lines += [
                f"{result} = getelementptr double, ptr %out, i64 {output}",
                f"store double {args[0]}, ptr {result}",
            ]
            output += 1
        else:
            lines += _computation(operator, result, args)
    return "\n".join([*lines, "ret i64 0", "}"])


def _computation(operator: str, result: str, args: list[str]) -> list[str]:
    if operator in ("held", "component"):
        return [f"{result} = load double, ptr {result}.address"]
    if operator in _INSTRUCTIONS:
        return [f"{result} = {_INSTRUCTIONS[operator]} double {', '.join(args)}"]
    if operator == "select":
        test = [f"{result}.bits = load i64, ptr {result}.address", f"{result}.test = trunc i64 {result}.bits to i1"]
        if_true, if_false = args
    elif operator in ("min", "positive"):
        if_true, if_false = args if operator == "min" else ("0.0", args[0])
        test = [f"{result}.test = fcmp olt double {args[0]}, {args[1] if operator == 'min' else '0.0'}"]
    else:
        return [f"{result} = call double @llvm.{operator}.f64({', '.join(f'double {arg}' for arg in args)})"]
    return [*test, f"{result} = select i1 {result}.test, double {if_true}, double {if_false}"]

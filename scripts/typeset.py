"""Typeset a formula that is written in Python, so that the manual shows what a test evaluates."""

import ast

_GREEK = {"alpha", "beta", "gamma", "theta", "mu", "sigma", "pi", "phi", "Phi", "Gamma"}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Gt: ">", ast.Lt: "<", ast.NotEq: r"\ne"}
# How tightly each kind of expression binds.
_SUM, _PRODUCT, _ATOM = range(3)


def _name(name: str) -> str:
    if name in _GREEK | {"lam", "log", "exp"}:
        return "\\" + name.replace("lam", "lambda")
    return name if len(name) == 1 else rf"\text{{{name}}}"


def _rank(node: ast.expr) -> int:
    match node:
        case ast.UnaryOp() | ast.BinOp(op=ast.Add() | ast.Sub()):
            return _SUM
        case ast.BinOp() | ast.Call(func=ast.Name("exp" | "log")):
            return _PRODUCT
    return _ATOM


def _tex(node: ast.expr, rank: int = _SUM, inline: bool = False) -> str:
    """Write an expression, in brackets unless it has the ``rank``. Fractions may be ``inline``."""

    def part(child: ast.expr, rank: int = _SUM) -> str:
        return _tex(child, rank, inline)

    if _rank(node) < rank:
        return rf"\left({part(node)}\right)"
    match node:
        case ast.Name(name):
            return _name(name)
        case ast.Constant(value):
            return str(value)
        case ast.UnaryOp(ast.USub(), operand):
            return f"-{part(operand, _PRODUCT)}"
        case ast.BinOp(left, ast.Pow(), right):
            return f"{part(left, _ATOM)}^{{{_tex(right, inline=True)}}}"
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if ast.unparse(node)[0] == "-":
            positive = ast.parse(ast.unparse(left)[1:], mode="eval").body
            return f"-{part(ast.BinOp(positive, op, right))}"
        case ast.BinOp(left, ast.Div(), right) if inline:
            return f"{part(left, _PRODUCT)}/{part(right, _ATOM)}"
        case ast.BinOp(left, ast.Div(), right):
            return rf"\frac{{{_tex(left, inline=True)}}}{{{_tex(right, inline=True)}}}"
        case ast.BinOp(left, ast.Mult(), right):
            words = isinstance(right, ast.Name) and _name(right.id).startswith(r"\text")
            times = r" \cdot " if words and part(left).endswith("}") else r"\,"
            slash = inline and isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div)
            return part(left, _ATOM if slash else _PRODUCT) + times + " " + part(right, _PRODUCT)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return f"{part(left)} {_SIGNS[type(op)]} {part(right, _PRODUCT)}"
        case ast.Call(ast.Name("sqrt"), [argument]):
            return rf"\sqrt{{{part(argument)}}}"
        case ast.Call(ast.Name("abs"), [argument]):
            return f"|{part(argument)}|"
        case ast.Call(ast.Name(name), arguments):
            return rf"{_name(name)}\mathopen{{}}\left({', '.join(map(part, arguments))}\right)"
        case ast.IfExp():
            rows = []
            while isinstance(node, ast.IfExp):
                rows.append(rf"\displaystyle {part(node.body)} & \text{{if }} {part(node.test)}")
                node = node.orelse
            rows.append(rf"\displaystyle {part(node)} & \text{{otherwise}}")
            return r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}"
    raise ValueError(f"cannot typeset {ast.unparse(node)}")


def typeset(expression: str) -> str:
    """Return the TeX of an expression."""
    return _tex(ast.parse(expression, mode="eval").body)

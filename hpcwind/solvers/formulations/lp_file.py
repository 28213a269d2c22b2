"""A Pyomo model as an LP file.

Pyomo's own writer takes each row through a general visitor, and for a real farm that takes longer than
building the model. Nearly all our rows are plain sums, which are read off here; Pyomo expands only the
others.
"""

import math
from typing import IO, Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import (
    EqualityExpression,
    LinearExpression,
    MonomialTermExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn

_CONSTANT = (
    "ONE_VAR_CONSTANT"  # not every reader takes a constant in the objective, or a row without a variable
)
_SUMS = (LinearExpression, SumExpression)


class _Polynomial:
    """A sum of terms of degree 2 at most. Variables are known by their names."""

    def __init__(self, names: dict[int, str]) -> None:
        self._names = names
        self.constant = 0.0
        self.linear: dict[str, float] = {}
        self.quadratic: dict[str, float] = {}

    def add(self, expression: Any, factor: float) -> None:
        names = self._names
        linear = self.linear
        for term in expression.args if type(expression) in _SUMS else (expression,):
            kind = type(term)
            if kind is MonomialTermExpression:
                coefficient, variable = term.args
                name = names[id(variable)]
                linear[name] = linear.get(name, 0.0) + factor * coefficient
            elif kind is float or kind is int:
                self.constant += factor * term
            elif name := names.get(id(term), ""):
                linear[name] = linear.get(name, 0.0) + factor
            elif kind is LinearExpression:
                self.add(term, factor)
            elif kind is ProductExpression and (name := self._squared_variable(*term.args)):
                self.quadratic[name] = self.quadratic.get(name, 0.0) + factor * term.args[0]
            else:
                self._add_expanded(term, factor)

    def _squared_variable(self, coefficient: Any, power: Any) -> str:
        """`x^2`, if these are a number and the square of the variable x, as in a cone."""
        is_square = type(coefficient) is float and type(power) is PowExpression and power.args[1] == 2
        return f"{self._names[id(power.args[0])]}^2" if is_square and id(power.args[0]) in self._names else ""

    def _add_expanded(self, expression: Any, factor: float) -> None:
        expanded = generate_standard_repn(expression, quadratic=True)
        if expanded.nonlinear_expr is not None:
            raise ValueError("an LP file holds only linear and quadratic rows")
        self.constant += factor * expanded.constant
        for variable, coefficient in zip(expanded.linear_vars, expanded.linear_coefs, strict=True):
            self.add(variable, factor * coefficient)
        for pair, coefficient in zip(expanded.quadratic_vars, expanded.quadratic_coefs, strict=True):
            first, second = sorted(self._names[id(variable)] for variable in pair)
            name = f"{first}^2" if first == second else f"{first} * {second}"
            self.quadratic[name] = self.quadratic.get(name, 0.0) + factor * coefficient

    def text(self) -> str:
        """Without the constant. A line for each term, since some readers limit a line's length."""
        linear = "".join([f"{value:+} {name}\n" for name, value in self.linear.items() if value])
        if not self.quadratic:
            return linear or f"+0 {_CONSTANT}\n"
        quadratic = "".join([f"{value:+} {name}\n" for name, value in self.quadratic.items()])
        return f"{linear}+ [\n{quadratic}]\n"


def write_lp(model: Any, stream: IO[str]) -> Any:
    """Writes a model with one linear objective, to be maximized.

    Returns a map from its variables to their names.
    """
    variables = ComponentMap()
    for component in model.component_objects(pyo.Var):
        name = component.local_name
        variables.update((variable, _label(name, index)) for index, variable in component.items())
    names = {id(variable): name for variable, name in variables.items()}
    (objective,) = model.component_data_objects(pyo.Objective)
    (value := _Polynomial(names)).add(objective.expr, 1.0)
    # With each variable listed here, a reader knows them all, and in our order.
    terms = "".join(f"{value.linear.get(name, 0.0):+} {name}\n" for name in names.values())
    stream.write(
        f"\\* {model.name} *\\\n\nmax\n{objective.name}:\n{value.constant:+} {_CONSTANT}\n{terms}\ns.t.\n"
    )
    for component in model.component_objects(pyo.Constraint, active=True):
        name = component.local_name
        for index, row in component.items():
            stream.write(_row_text(_label(name, index), row.expr, names))
    stream.write(f"\nbounds\n1 <= {_CONSTANT} <= 1\n")
    for variable, name in variables.items():
        low, high = variable.bounds
        stream.write(
            f"{-math.inf if low is None else low} <= {name} <= {math.inf if high is None else high:+}\n"
        )
    binaries = "".join(f"{name}\n" for variable, name in variables.items() if variable.domain is pyo.Binary)
    stream.write(f"binary\n{binaries}end\n")
    return variables


def _label(name: str, index: Any) -> str:
    if index is None:
        return name
    return f"{name}({'_'.join(map(str, index)) if isinstance(index, tuple) else index})"


def _row_text(label: str, relation: Any, names: dict[int, str]) -> str:
    """Pyomo keeps a relation as `left <= right`, `left == right` or `low <= middle <= high`."""
    left, right, *high = relation.args
    row = _Polynomial(names)
    row.add(left, 1.0)
    row.add(right, -1.0)
    sense = "=" if type(relation) is EqualityExpression else "<="
    text = f"\n{label}:\n{row.text()}{sense} {0.0 - row.constant}\n"
    return text + _row_text(f"{label}_upper", right <= high[0], names) if high else text

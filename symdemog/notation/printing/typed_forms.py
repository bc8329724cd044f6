"""The author's own brackets, put back as a formula is printed.

SymPy multiplies a number into a lone bracket, and turns 1 - p into -(p - 1) as it pleases. What comes out of here is
unevaluated, and is only for printing.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

import sympy as sp

from symdemog.notation.printing.numbers import decimal
from symdemog.notation.style import Style, plain

_MAX_TERMS = 12


def _product(weight: sp.Expr, factors: Sequence[sp.Expr]) -> sp.Expr:
    kept = [*([weight] if weight != 1 else []), *factors]
    return sp.Mul(*kept, evaluate=False) if len(kept) > 1 else kept[0]


def _is_about_states(expr: sp.Expr, style: Style) -> bool:
    return any(map(style.is_state, expr.free_symbols))


def _multiples(terms: Sequence[sp.Expr], style: Style) -> Iterator[tuple[sp.Expr, list[sp.Expr]]]:
    """Each scale, and the terms that are a typed sum times that scale."""
    by_shape = {plain(term): term for term in terms}
    for typed in (
        own for own in style.sums if len(own) <= len(terms) and any(abs(t.as_coeff_Mul()[0]) == 1 for t in own)
    ):
        is_complement = len(typed) == 2 and typed[0] == 1 and (-typed[1]).is_Symbol and not style.is_state(-typed[1])
        for shape, term in by_shape.items():
            ratio = shape / typed[0]
            if ratio in (0, 1, -1) or not (ratio.is_Rational or (is_complement and not ratio.has(-typed[1]))):
                continue
            if all(ratio * own in by_shape for own in typed) and not any(own.has(sp.Add) for own in typed):
                yield term if is_complement else ratio, [by_shape[ratio * own] for own in typed]


def _is_polynomial_with(rest: Sequence[sp.Expr], bracket: sp.Expr, style: Style) -> bool:
    """Such as x² + 2x + 2, which is not to be written x² + 2(1 + x)."""
    states = [own for own in bracket.free_symbols if style.is_state(own)]
    return any(term.has(x) and term.is_polynomial(x) for term in rest for x in states)


def rebracketed(total: sp.Expr, style: Style) -> sp.Expr:
    """4 - 4h is written 4(1 - h), if the author has 1 - h. So are the terms of that kind in a longer sum."""
    terms = list(total.args)
    if not style.sums or len(terms) > _MAX_TERMS or style.is_typed(total):
        return total
    grouped = []
    while len(terms) > 1:
        for scale, found in _multiples(terms, style):
            bracket, rest = sp.Add(*(term / scale for term in found)), [term for term in terms if term not in found]
            if not _is_polynomial_with(rest, bracket, style):
                weight, factors = scale.as_coeff_mul()
                grouped.append(_product(weight, [*factors, bracket]))
                terms = rest
                break
        else:
            break
    parts = [*grouped, *terms]
    return total if not grouped else parts[0] if len(parts) == 1 else sp.Add(*parts, evaluate=False)


def _with_powers_merged(factors: Sequence[sp.Expr]) -> list[sp.Expr]:
    """(1 + x)^k/(1 + x) is one power."""
    general = {own.base for own in factors if own.is_Pow and own.base.is_Add and own.exp.free_symbols}
    powers: dict[sp.Expr, sp.Expr] = {}
    others = []
    for factor in factors:
        base, power = factor.as_base_exp()
        if base in general:
            powers[base] = powers.get(base, sp.S.Zero) + power
        else:
            others.append(factor)
    return [*others, *(base**power for base, power in powers.items())]


def in_decimal_powers(product: sp.Expr) -> sp.Expr:
    """47^a·2^(-a)·5^(-2a) is 0.94^a."""
    weight, factors = product.as_coeff_mul()
    powers = [own for own in factors if own.is_Pow and own.base.is_Rational and own.exp.as_coeff_Mul()[1].is_Symbol]
    multiples = [own.exp.as_coeff_Mul() for own in powers]
    exponents = {symbol for _, symbol in multiples}
    if len(powers) < 2 or len(exponents) > 1 or not all(times.is_Integer for times, _ in multiples):
        return product
    base = sp.Mul(*(own.base**times for own, (times, _) in zip(powers, multiples, strict=True)))
    if base <= 0 or base == 1 or decimal(base) is None:
        return product
    return _product(weight, [*(own for own in factors if own not in powers), sp.Pow(base, *exponents, evaluate=False)])


def as_typed(product: sp.Expr, style: Style, named: Container[sp.Expr] = ()) -> sp.Expr:
    """With each bracket the way round that the author has it. A factor that is `named` is left alone.

    One that holds a state is turned only if that leaves no minus sign in front.
    """
    if not style.sums or not (product.is_Mul or product.is_Pow) or product in named:
        return product
    weight, given = product.as_coeff_mul()
    if any(factor in named or factor.as_base_exp()[0] in named for factor in given):
        return product
    factors, turnable = list[sp.Expr](), list[int]()
    for factor in _with_powers_merged(given):
        base, power = factor.as_base_exp()
        if not (base.is_Add and power.is_Integer):
            factors.append(factor)
            continue
        if (inner := rebracketed(base, style)).is_Mul:
            scale, (*outside, base) = inner.as_coeff_mul()
            weight, factors = weight * scale**power, [*factors, *(own**power for own in outside)]
        if power != 1 and all(term.could_extract_minus_sign() for term in base.args):
            base, weight = -base, weight * (-1) ** abs(power)
        elif style.is_typed(-base) and not style.is_typed(base):
            if _is_about_states(base, style) and power % 2:
                turnable.append(len(factors))
            else:
                base, weight = -base, weight * (-1) ** abs(power)
        factors.append(base**power)
    for n in turnable[: len(turnable) - (len(turnable) + int(bool(weight < 0))) % 2]:
        base, power = factors[n].as_base_exp()
        factors[n], weight = (-base) ** power, -weight
    if {*factors} == {*given} and len(factors) == len(given):
        return product
    number, merged = sp.Mul(*factors).as_coeff_mul()
    return _product(weight * number, merged) if merged else weight * number

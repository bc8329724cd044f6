"""Write a condition as a lecturer would: each inequality solved for one parameter where it can be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symdemog.algebra.decision import partial_logic
from symdemog.algebra.decision.conditions import by_factors, implicit_roots, may_imply, narrowed, simplify, size
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.quadratics import quadratic_roots
from symdemog.algebra.decision.sign_conditions import (
    FALSE,
    OPERATORS,
    TRUE,
    ZERO,
    Junction,
    Sign,
    SignCondition,
    Signs,
    all_of,
    conjuncts,
    defined,
    disjuncts,
    from_sympy,
    sign_in,
    times,
)
from symdemog.algebra.decision.tidy import length, shortest, tidy
from symdemog.algebra.expressions.kernels import in_order, is_radical, leaves
from symdemog.algebra.expressions.rational import TooLarge, expansion

# How much longer an inequality may get in return for having one parameter alone on its left.
_SOLVED_BONUS = 2.5
_MAX_TERMS = 30
_MAX_PLAIN = 40


@dataclass(frozen=True)
class _Relation:
    left: sp.Expr
    signs: Signs
    right: sp.Expr

    @property
    def formula(self) -> SignCondition:
        return sign_in(self.left - self.right, self.signs)

    def cost(self, domain: Domain, subject: sp.Symbol | None) -> float:
        total = length(self.left) + length(self.right)
        if not self.left.is_Symbol or self.right.has(self.left):
            return total + _SOLVED_BONUS
        if self.left == subject:
            return total / 4 - _SOLVED_BONUS
        is_reciprocal = sp.numer(self.right) == 1 and self.right.free_symbols and self.signs != ZERO  # ab < 1 is better
        if subject in self.right.free_symbols or is_reciprocal:
            return total + 2 * _SOLVED_BONUS
        late = domain.order.index(self.left) if self.left in domain.order else 0
        return (
            total
            + (0.3 if sp.denom(self.right).free_symbols else 0.0)
            - 0.01 * late
            - 1.5 * (self.left == domain.favourite)
        )


def _sides(literal: Sign, domain: Domain) -> _Relation:
    """Terms with a plus sign on the left, and those with a minus sign on the right."""
    terms = sp.Add.make_args(literal.expr)
    left = tidy(sp.Add(*(t for t in terms if not t.could_extract_minus_sign())), domain)
    right = tidy(-sp.Add(*(t for t in terms if t.could_extract_minus_sign())), domain)
    if not left.free_symbols and right.free_symbols:
        return _Relation(right, times(literal.signs, -1), left)
    return _Relation(left, literal.signs, right)


def _peeled(relation: _Relation, domain: Domain) -> Iterator[_Relation]:
    """The relation, and what it becomes when a monotone function is undone on its left."""
    yield relation
    left, signs, right = relation.left, relation.signs, relation.right
    if isinstance(left, sp.log):
        inner = sign_in(left.args[0] - tidy(sp.exp(right), domain), signs)
    elif isinstance(left, sp.exp) and domain.sign(right) == 1:
        inner = sign_in(left.args[0] - tidy(sp.log(right), domain), signs)
    elif left.is_Pow and domain.sign(right) == 1 and domain.sign(left.base) == 1 and (way := domain.sign(left.exp)):
        inner = sign_in(left.base - tidy(right ** (1 / left.exp), domain), times(signs, way))
    else:
        return
    if isinstance(inner, Sign) and expansion(inner.expr).divisor != 1:
        inner = by_factors(inner, domain)  # a denominator of known sign is cleared
    if isinstance(inner, Sign):
        for symbol in in_order(left.free_symbols - right.free_symbols):
            yield from _solved_for(inner, symbol, domain, peel=False)


def _solved_for(
    literal: Sign, symbol: sp.Symbol, domain: Domain, peel: bool = True, quadratic: bool = True
) -> Iterator[_Relation]:
    found = expansion(literal.expr, symbol)
    if len(found.kernels) != 1 or len(found.terms) > 3 or found.divisor != 1:
        return
    (kernel,) = found.kernels
    parts = found.by_power(kernel)
    if min(parts) != 0 and domain.sign(kernel) != 1:
        return
    parts = {power - min(parts): part for power, part in parts.items()}
    if len(parts) < 2:
        return
    top = max(parts)
    way = domain.sign(parts[top])
    if not way:
        return
    signs = times(literal.signs, way)
    if len(parts) == 2 and (top == 1 or domain.sign(kernel) == 1):
        relation = _Relation(kernel**top, signs, tidy(-parts[0] / parts[top], domain))
        yield from _peeled(relation, domain) if peel else [relation]
    elif top == 2 and kernel == symbol and quadratic:
        a, b, c = parts[2], parts.get(1, sp.S.Zero), parts[0]
        if domain.sign(b**2 - 4 * a * c) == 1:
            low, high = quadratic_roots(a, b, c, domain)[::way]
            for root, other in ((high, low), (low, high)):
                if side := domain.sign(symbol - other):
                    yield _Relation(symbol, times(signs, side), shortest([root, tidy(root, domain, 0)]))


def _is_daunting(literal: Sign, domain: Domain) -> bool:
    """Solving needs many signs, which are out of reach if Z3 cannot even tell whether the statement may hold."""
    return size(domain.assumptions) > _MAX_PLAIN and (domain.is_too_hard(literal) or domain.is_too_hard(~literal))


def _best_relation(literal: Sign, domain: Domain, subject: sp.Symbol | None) -> _Relation:
    candidates = [_sides(literal, domain)]
    whole = tidy(literal.expr, domain)
    candidates += [_Relation(whole, literal.signs, sp.S.Zero), _sides(Sign(whole, literal.signs), domain)]
    if len(sp.Add.make_args(literal.expr)) <= _MAX_TERMS and not _is_daunting(literal, domain):
        try:
            symbols = in_order(literal.expr.free_symbols)
            # The quadratic formula is slow to arrange, and reads worse than a bound that needs no root.
            plain = any(own.left == s for s in symbols for own in _solved_for(literal, s, domain, quadratic=False))
            for symbol in symbols:
                candidates += _solved_for(literal, symbol, domain, quadratic=symbol == subject or not plain)
            for kernel in in_order(leaves(literal.expr)):
                if hasattr(kernel, "enclose"):
                    stand_in = sp.Symbol("implicit root", positive=True)
                    hidden = Sign(literal.expr.xreplace({kernel: stand_in}), literal.signs)
                    for found in _solved_for(hidden, stand_in, domain, peel=False):
                        candidates.append(_Relation(found.left.xreplace({stand_in: kernel}), found.signs, found.right))
        except TooLarge:
            pass
    return min(candidates, key=lambda relation: round(relation.cost(domain, subject), 6))


def _guarded(literals: list[Sign], domain: Domain) -> list[Sign]:
    """Add what makes each statement defined, so that the whole has a truth value throughout the domain."""
    for literal in list(literals):
        others = domain.given(all_of(other for other in literals if other != literal))
        for guard in conjuncts(by_factors(defined(literal.expr), domain)):
            if isinstance(guard, Sign) and guard not in literals and not others.proves(guard):
                literals.append(guard)
    return literals


def _is_partial(literal: Sign) -> bool:
    return any(
        not leaf.is_Symbol and (not is_radical(leaf) or not leaf.base.is_Symbol) for leaf in leaves(literal.expr)
    )


def _plainer(relation: _Relation, others: list[_Relation], domain: Domain) -> Sign | None:
    """The relation with a symbol set to zero, if beside the others that says the same."""
    rest, whole = all_of(other.formula for other in others), relation.formula
    for symbol in in_order(other.left for other in others if other.left in whole.symbols):
        part = by_factors(by_factors(whole, domain).subs({symbol: sp.S.Zero}), domain)
        differs = rest & ((part & ~whole) | (whole & ~part))
        if isinstance(part, Sign) and domain.proves(defined(part.expr)) and domain.refutes(differs):
            return part
    return None


def _solved_cube(literals: list[Sign], domain: Domain, subject: sp.Symbol | None) -> list[_Relation]:
    """Each statement is solved given the simpler ones before it; then any that is no longer needed is dropped."""
    literals = sorted(
        _guarded(literals, domain),
        key=lambda s: (subject in s.expr.free_symbols, _is_partial(s), length(s.expr)),
    )
    relations = [_best_relation(s, domain.given(all_of(literals[:i])), subject) for i, s in enumerate(literals)]
    for relation in relations[:-1]:
        others = [other for other in relations if other is not relation]
        reasons = [o for o in others if may_imply(o.left - o.right, relation.left - relation.right)]
        total = all(domain.proves(by_factors(defined(other.left - other.right), domain)) for other in others)
        if total and domain.given(all_of(other.formula for other in reasons)).proves(relation.formula):
            relations = others
        elif total and (plainer := _plainer(relation, reasons, domain)) is not None:
            relations = [_best_relation(plainer, domain, subject), *others]
    return _substituted(relations, domain, subject)


def _substituted(relations: list[_Relation], domain: Domain, subject: sp.Symbol | None) -> list[_Relation]:
    """One equality is used in the other statements where that shortens them: v = 1 and w = 1, not w = 2 - v."""
    known = next((r for r in relations if r.signs == ZERO and r.left.is_Symbol and r.left != subject), None)
    if known is None or known.right.has(known.left) or not domain.proves(defined(known.right)):
        return relations

    def shortened(relation: _Relation) -> _Relation:
        if relation is known or known.left not in relation.formula.symbols:
            return relation
        rest = by_factors(relation.formula.subs({known.left: known.right}), domain)
        if not isinstance(rest, Sign) or not domain.proves(defined(relation.left - relation.right)):
            return relation
        return min(relation, _best_relation(rest, domain, subject), key=lambda option: option.cost(domain, subject))

    return list(map(shortened, relations))


def _to_sympy(relation: _Relation, domain: Domain) -> sp.Basic:
    """Tidying may cancel what factoring did not. SymPy cannot put the 0 < 0 that is left into a Piecewise."""
    if relation.formula in (TRUE, FALSE):
        return sp.true if relation.formula == TRUE else sp.false
    if not relation.formula.symbols and (sign := domain.sign(relation.left - relation.right)):
        return sp.true if sign in relation.signs else sp.false
    return sp.Rel(relation.left, relation.right, OPERATORS[relation.signs], evaluate=False)


def _may_be_undefined(part: sp.Basic, beside: list[sp.Basic], domain: Domain) -> bool:
    """Whether a comparison can lose its meaning while the statements `beside` it still wait for other symbols."""
    if not isinstance(part, sp.Rel):
        return False

    def is_guarded(guard: SignCondition) -> bool:
        near = [other for other in beside if other != part and other.free_symbols <= guard.symbols]
        return domain.given(all_of(map(from_sympy, near))).proves(guard)

    guards = conjuncts(by_factors(defined(part.lhs) & defined(part.rhs), domain))
    return bool(implicit_roots(part)) or not all(map(is_guarded, guards))


def _written(formula: SignCondition, domain: Domain, subject: sp.Symbol | None) -> sp.Basic:
    if isinstance(formula, Junction) and not formula.conjunctive:
        parts = [_written(part, domain, subject) for part in disjuncts(formula)]
        return (partial_logic.Or if any(_may_be_undefined(part, [], domain) for part in parts) else sp.Or)(*parts)
    literals = [part for part in conjuncts(formula) if isinstance(part, Sign)]
    nested = [part for part in conjuncts(formula) if not isinstance(part, Sign)]
    parts = [_to_sympy(relation, domain) for relation in _solved_cube(literals, domain, subject)]
    fragile = len(parts) + len(nested) > 1 and any(_may_be_undefined(part, parts, domain) for part in parts)
    return (partial_logic.And if fragile else sp.And)(*parts, *(_written(part, domain, subject) for part in nested))


@lru_cache(maxsize=4096)
def condition(formula: SignCondition, domain: Domain, subject: sp.Symbol | None = None) -> sp.Basic:
    """`formula` as a short SymPy condition, equivalent to it in `domain`, and solved for `subject` if possible."""
    formula = narrowed(simplify(formula, domain), domain)
    return sp.true if formula == TRUE else sp.false if formula == FALSE else _written(formula, domain, subject)


def specialised(value: sp.Expr, written: sp.Basic, domain: Domain) -> sp.Expr:
    """`value`, shortened if it can be by the equalities in a condition that has been solved."""
    fixed = {part.lhs: part.rhs for part in sp.And.make_args(written) if isinstance(part, sp.Eq) and part.lhs.is_Symbol}
    return shortest([value, tidy(value.xreplace(fixed), domain)]) if fixed else value

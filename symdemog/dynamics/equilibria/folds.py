"""Equilibria that are roots of a cubic, read from the graph of a parameter against the one state.

If that graph is smooth, runs between 0 or below and ∞, and turns twice, then a level meets it three times exactly when
it lies between the two turning values.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.symbol import Str

from symdemog.algebra.decision.sign_conditions import FALSE, TRUE, positive
from symdemog.algebra.decision.tidy import length, shortest, tidy, upright
from symdemog.algebra.expressions.rational import coefficients, factorised, linear_in, zero_factors
from symdemog.algebra.roots.asymptotics import limits
from symdemog.algebra.roots.at_root import AtRoot, Root
from symdemog.algebra.roots.implicit import Implicit
from symdemog.algebra.roots.solve import as_equation, closed_roots, positive_roots
from symdemog.dynamics.equilibria.mention import Folds
from symdemog.dynamics.scalar_problem import ScalarProblem
from symdemog.dynamics.system_problem import agree
from symdemog.notation.names import subscripted
from symdemog.notation.printing.display_nodes import Approximately, Asymptotic, Bounded, Chain, Rounded, with_decimal
from symdemog.sentence import Sentence, equation, note

_MAX_LENGTH = 30


def _plain(formula: sp.Expr) -> sp.Expr:
    return shortest([upright(factorised(formula)), upright(sp.cancel(formula))])


@dataclass(frozen=True)
class Graph:
    """At rest the parameter `p` is `height`, a formula in the state. It `rises` to ∞ at `end`, or falls from ∞ at 0.

    It turns where `turning` is zero: at the two `turns`, which merge at the `cusp`.
    """

    model: ScalarProblem
    p: sp.Symbol
    height: sp.Expr
    rises: bool
    end: sp.Expr
    turning: sp.Expr
    turns: tuple[Root, Root]
    cusp: Root | None

    @property
    def _name(self) -> sp.Function:
        return sp.Function(self.model.fresh("h", "g", "H"))

    @property
    def _places(self) -> list[sp.Symbol]:
        return [sp.Symbol(subscripted(self.model.x.name, mark)) for mark in "ab"]

    @property
    def _levels(self) -> list[sp.Symbol]:
        """The height at each turn."""
        names = [self.model.symbol(*(subscripted(self.p.name, mark) for mark in own)) for own in ("1a", "2b")]
        return names[:: -1 if self.rises else 1]

    @cached_property
    def _cusp_state(self) -> sp.Expr | None:
        """Where the other parameter has its turning value, if that is a number."""
        where = self.cusp and self.model.written(self.cusp.exists)
        if self.cusp is None or not isinstance(where, sp.Eq) or self._other is None or where.lhs != self._other.lhs:
            return None
        return self.cusp.value.xreplace({where.lhs: where.rhs})

    @cached_property
    def _guard(self) -> sp.Basic:
        return self.model.written(self.turns[0].exists)

    @property
    def between(self) -> sp.Basic:
        low, high = self._levels[:: -1 if self.rises else 1]
        return sp.And(self._guard, sp.Gt(self.p, low, evaluate=False), sp.Lt(self.p, high, evaluate=False))

    @cached_property
    def _other(self) -> sp.Eq | None:
        """The one other parameter at a turn, as a formula in the state."""
        others = self.turning.free_symbols - {self.model.x}
        line = linear_in(self.turning, q := others.pop()) if len(others) == 1 else None
        return line and equation(q, _plain(-line[1] / line[0]))

    def _note_turns(self) -> Iterator[Sentence]:
        model, (first, second) = self.model, self._places
        if self.height.is_rational_function(model.x):
            slope = sp.Function(f"{self._name.__name__}'")(model.x)
            yield note("By the quotient rule,", show=Chain(slope, sp.factor(self.height.diff(model.x))))
        yield note("Its slope is zero where", show=as_equation(self.turning, model.x, model.domain))
        if self._cusp_state is not None and self.cusp is not None and self._other is not None:
            yield note("that is, where", show=self._other)
            yield note("The right side has the slope", show=sp.factor(self._other.rhs.diff(model.x)))
            text = "So it turns once, at {}, where {}."
            yield note(text, equation(model.x, self._cusp_state), model.written(self.cusp.exists))
        guard = [] if self._guard == sp.true else [self._guard]
        text = f"So there are two positive roots {{}}{' exactly when {}' * len(guard)}."
        yield note(text, Bounded(first, Str("<"), second), *guard)
        if self.height.free_symbols == {model.x}:
            values = (Rounded(turn.value) for turn in self.turns)
            yield note("They are {} and {}.", *map(Approximately, self._places, values))
        elif not any(turn.value.has(Implicit) for turn in self.turns):
            values = (
                with_decimal(equation(own, turn.value)) for own, turn in zip(self._places, self.turns, strict=True)
            )
            yield note("They are", show=sp.Tuple(*values))

    def notes(self, labels: Sequence[sp.Symbol], lasting: sp.Symbol, double: sp.Symbol | None) -> Iterator[Sentence]:
        """The `labels` are those of the three equilibria. The `lasting` one is there for all values."""
        x, p, h = self.model.x, self.p, self._name
        yield note(
            "This has no short formula for its roots, so solve it for {} instead:", p, show=Chain(p, h(x), self.height)
        )
        text = "The equilibria are where the graph of {} is at the height {}."
        if self.rises:
            beyond = "" if self.end == sp.oo else " Beyond there it is negative."
            start = "0" if self.height.subs(x, 0) == 0 else "below 0"
            text += f" It starts from {start}, and tends to infinity as {{}}.{beyond}"
            yield note(text, h(x), p, Asymptotic(x, self.end, sp.true))
        else:
            yield note(f"{text} It falls from infinity at 0, and in the end is below any such height.", h(x), p)
        if (first := self.height.subs(x, 0)).is_finite and 0 in self.model.domain.signs(p - first):
            yield note("Leave aside the case {}, in which one of them is at 0.", equation(p, first))
        yield from self._note_turns()
        words = ("maximum", "minimum")[:: 1 if self.rises else -1]
        heights = [Chain(level, h(place)) for level, place in zip(self._levels, self._places, strict=True)]
        if self.height.free_symbols == {x}:
            values = (Rounded(self.height.xreplace({x: turn.value})) for turn in self.turns)
            heights = list(map(Approximately, heights, values))
        yield note(f"There the graph has a local {words[0]} {{}} and a local {words[1]} {{}}.", *heights)
        ordered = Bounded(Bounded(labels[0], Str("<"), labels[1]), Str("<"), labels[2])
        yield note("So there are three positive equilibria {} exactly when", ordered, show=self.between)
        text = "Otherwise it crosses that height once. That one root is called {}, on whichever branch it lies."
        yield note(text, lasting)
        if double is not None:
            yield note(
                "In the special cases {} and {}, it also touches it, at a double root {}.",
                *(equation(p, own) for own in self._levels),
                double,
            )

    def _story(self) -> Iterator[Sentence]:
        p, x = self.p, self.model.x
        guard = [] if self._guard == sp.true else [self._guard]
        yield note(
            f"As {{}} varies, two equilibria meet and vanish where it passes a turning value of {{}}. So"
            f"{', provided that {},' * len(guard)} there are tangent bifurcations (saddle-nodes) at {{}} and at {{}}."
            " The equilibria have no other bifurcation.",
            p,
            self._name(x),
            *guard,
            *(equation(p, own) for own in self._levels),
        )
        if (other := self._other) is not None:
            curve = sp.Tuple(other, equation(p, _plain(self.height.xreplace({other.lhs: other.rhs}))))
            text = "Putting the formula for {} into {} gives both as one curve in the parameters, traced by {}:"
            yield note(text, other.lhs, self._name(x), x, show=curve)
            if (place := self._cusp_state) is not None:
                point = (with_decimal(equation(own.lhs, tidy(own.rhs.xreplace({x: place})))) for own in curve)
                yield note("Its two branches meet in a cusp, at {} and {}.", *point)

    def folds(self, is_bistable: bool) -> Folds:
        model, (first, second) = self.model, self._levels
        story = list(self._story())
        if is_bistable:
            there, back = ("rises", "falls") if self.rises else ("falls", "rises")
            text = (
                f"If {{}} slowly {there} through {{}}, the lower stable state vanishes, and the population jumps to the"
                f" upper one. It does not jump back until {{}} {back} through {{}}. This is hysteresis."
            )
            story.append(note(text, self.p, first, self.p, second))
        low, high = self._levels[:: -1 if self.rises else 1]
        beyond = [sp.Lt(self.p, low, evaluate=False), sp.Gt(self.p, high, evaluate=False)][:: 1 if self.rises else -1]
        lower, upper = (model.to_user(sp.And(self._guard, own)) for own in beyond)
        told = tuple(map(model.working.sentence_to_user, story))
        return Folds(model.to_user(self.p), lower, model.to_user(self.between), upper, model.to_user(self._guard), told)


def _limit(model: ScalarProblem, formula: sp.Expr) -> sp.Expr:
    """As the state tends to 0. NaN if that depends on the parameters."""
    first, *others = limits(formula, model.x, model.domain)
    return sp.nan if others else first


def _reach(model: ScalarProblem, height: sp.Expr) -> tuple[bool, sp.Expr] | None:
    """Whether it rises or falls, and where it ends. Beyond a pole it must be negative."""
    x, domain = model.x, model.domain
    poles = closed_roots(sp.denom(height), x, domain)
    if poles is None or len(poles.roots) > 1 or poles.everywhere != FALSE:
        return None
    start, far = _limit(model, height), _limit(model, height.xreplace({x: 1 / x}))

    def is_low(value: sp.Expr) -> bool:
        return value == -sp.oo or (value not in (sp.oo, sp.nan) and 1 not in domain.signs(value))

    if not poles.roots:
        if is_low(start) and far == sp.oo:
            return True, sp.oo
        return (False, sp.oo) if start == sp.oo and is_low(far) else None
    (pole,) = poles.roots
    is_signed = domain.proves(pole.exists) and agree(positive(height), positive(pole.value - x), domain)
    return (True, pole.value) if is_signed and is_low(start) else None


def _against(model: ScalarProblem, cubic: sp.Expr, p: sp.Symbol) -> Graph | None:
    x, domain = model.x, model.domain
    if (line := linear_in(cubic, p)) is None or length(height := _plain(-line[1] / line[0])) > _MAX_LENGTH:
        return None
    slopes = [own for own in zero_factors(sp.together(height.diff(x))) if not domain.sign(own)]
    if len(slopes) != 1 or (reach := _reach(model, height)) is None:
        return None
    roots = positive_roots(slopes[0], x, domain).roots
    turns, cusps = [own for own in roots if not own.touching], [own for own in roots if own.touching]
    if len(turns) != 2 or len(cusps) > 1 or not agree(turns[0].exists, turns[1].exists, domain):
        return None
    if any(p in own.exists.symbols or isinstance(model.written(own.exists), sp.Or) for own in turns):
        return None
    if reach[1] != sp.oo and any(AtRoot(own, x, domain).holds(positive(reach[1] - x)) != TRUE for own in turns):
        return None
    return Graph(model, p, height, *reach, slopes[0], (turns[0], turns[1]), next(iter(cusps), None))


def graph_of(model: ScalarProblem, roots: Sequence[Root]) -> Graph | None:
    """None unless these are the roots of one cubic, which always has one positive root and may have three."""
    simple = [root for root in roots if not root.touching]
    if len(simple) != 3 or len({root.factor for root in roots}) > 1 or model.parameters.ceilings:
        return None
    cubic = simple[0].factor
    if len(coefficients(cubic, model.x) or ()) != 4 or not all(isinstance(root.value, Implicit) for root in simple):
        return None
    if sum(model.domain.proves(root.exists) for root in simple) != 1:
        return None
    options = [model.focus] if model.focus is not None else [p for p in model.domain.order if cubic.has(p)]
    return next(filter(None, (_against(model, cubic, p) for p in options)), None)

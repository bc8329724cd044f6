"""Questions about an age schedule (Keyfitz and Caswell, Applied Mathematical Demography, 2005, chapters 5 to 8).

Each gives the answer for one order of the breakpoints; `gathered` puts those together.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile

import sympy as sp

from symdemog.algebra.decision.conditions import simplify
from symdemog.algebra.decision.sign_conditions import FALSE, TRUE, SignCondition, any_of, nonzero, positive
from symdemog.algebra.decision.tidy import length
from symdemog.algebra.roots.implicit_kinds import FallingEquation
from symdemog.core.analysis import Analysis, ModelFamily, declare
from symdemog.core.quantity import Quantity
from symdemog.demography.age.schedule import Schedule, Span
from symdemog.demography.derivation import Case, column
from symdemog.demography.matrix.growth import Growth, conclude_growth
from symdemog.demography.matrix.lifetimes import generation_label
from symdemog.demography.matrix.perturbation import implicit_slope, note_slope, slope_label
from symdemog.demography.matrix.thresholds import SystemBifurcation, Threshold, admitted, conclude_threshold, crossings
from symdemog.errors import Undecided, Undefined
from symdemog.notation.printing.display_nodes import Chain, Product, Times, stated
from symdemog.numeric.shapes import flattened
from symdemog.sentence import equation
from symdemog.verification.schedules import Cohort

_MAX_SHOWN = 45
Schedules = Sequence[Schedule]


def gathered(schedules: Schedules, question: Callable[[Schedule], Case]) -> list[Case]:
    """An order in which the quantity is undefined drops out of the answer's condition."""
    cases, faults = [], []
    for schedule in schedules:
        try:
            case = question(schedule)
            regular = TRUE if case.root is None else schedule.off_poles(sp.Tuple(*flattened(case.formula)))
            cases.append(replace(case, where=case.where & schedule.where & regular))
        except Undefined as fault:
            faults.append(fault)
    if not cases:
        raise faults[0]
    return cases


def _indexed(schedule: Schedule, *names: str) -> sp.Basic:
    name = schedule.study.symbol(*names)
    return sp.IndexedBase(name)[schedule.a] if schedule.discrete else sp.Function(name.name)(schedule.a)


def euler_lotka(schedules: Schedules, cohort: Cohort) -> Quantity:
    study = schedules[0].study
    cases = gathered(schedules, lambda s: Case(equation(s.equation, 1), s.fertile))
    return study.conclude(None, cases, cohort.check(cohort.lotka, study.to_user(study.z)))


def growth_rate(schedules: Schedules, cohort: Cohort) -> Growth:
    cases = gathered(schedules, lambda s: Case(s.growth, s.fertile))
    return conclude_growth(schedules[0].study, cases, cohort.check(cohort.growth), continuous=not cohort.discrete)


def survivorship(schedules: Schedules, cohort: Cohort) -> Quantity:
    cases = gathered(
        schedules, lambda s: Case(s.by_age([span.reaching for span in s.spans], sp.S.Zero, newborn=sp.S.One))
    )
    return schedules[0].study.conclude(_indexed(schedules[0], "l", "L"), cases, cohort.check(cohort.survivorship))


def _lifetime(schedule: Schedule, moment: int = 0) -> Case:
    where = simplify(schedule.converges(schedule.level), schedule.domain)
    if where == FALSE:
        schedule.study.undefined("Births do not die away with age fast enough, so lifetime offspring are infinite.")
    found = schedule.neat(schedule.lotka(schedule.level, moment))
    return Case(found, where & schedule.regular(found))


def _replacement(schedule: Schedule) -> Case:
    case = _lifetime(schedule)
    schedule.begin("Net reproductive rate")
    text, study = "Lifetime offspring are the births at each age times the survivorship, over all ages", schedule.study
    lines = schedule.accumulation(lambda span: span.maternity)
    if lines and lines[0] != case.formula:
        study.note(f"{text}:", show=Chain(study.symbol("R_0", "R"), *lines))
        schedule.note_series(lambda span: span.maternity)
    else:
        study.note(f"{text}.")
    return case


def net_reproductive_rate(schedules: Schedules, cohort: Cohort) -> Quantity:
    study = schedules[0].study
    return study.conclude(study.symbol("R_0", "R"), gathered(schedules, _replacement), cohort.check(cohort.replacement))


def _note_total(schedule: Schedule, words: str, term: Callable[[Span], sp.Expr], total: sp.Expr) -> None:
    lines = schedule.accumulation(term)
    if lines and lines[0] != total and length(total) < _MAX_SHOWN:
        schedule.study.note(words, show=stated(lines[0], total, total))


def _note_convergence(schedule: Schedule) -> None:
    """Of the survivors, where that of the births does not bring it about."""
    if simplify(schedule.settles(), schedule.domain) == TRUE:
        return
    bound, births, study = schedule.abscissa(False), schedule.abscissa(True), schedule.study
    study.note("This converges only if {}.", sp.Gt(study.z, bound, evaluate=False))
    if births == schedule.floor or schedule.domain.proves(positive(bound - births)):
        text = "At {} the left side of the Euler–Lotka equation is {}, and that must exceed 1."
        study.note(text, equation(study.z, bound), schedule.neat(schedule.lotka(bound)))


def _note_poles(schedule: Schedule, formula: sp.Expr, where: SignCondition = TRUE) -> None:
    if not schedule.domain.given(where).proves(schedule.off_poles(formula)):
        schedule.study.detail("We leave out the case in which {} makes this formula 0/0.", schedule.study.z)


def _note_shares(schedule: Schedule, total: sp.Expr) -> None:
    """For a schedule in several ranges of age, whose shares are best given by the survivorship and their total."""
    study, a, z, name = schedule.study, schedule.a, schedule.study.z, schedule.study.symbol("C", "Z")
    term = _indexed(schedule, "l", "L") * schedule.discount(z, a)
    everyone = sp.Sum(term, (a, 0, sp.oo)) if schedule.discrete else sp.Integral(term, (a, 0, sp.oo))
    study.note("Their total is", show=Chain(name, everyone))
    if length(total) < _MAX_SHOWN:
        way = (
            "Adding up each range of ages in turn"
            if schedule.discrete
            else "Integrating over each range of ages in turn"
        )
        value = total.xreplace({z: schedule.growth})
        study.note(f"{way} gives", show=stated(name, total, value))
        if not schedule.domain.proves(schedule.off_poles(total)):
            study.detail("(Where a term has the form 0/0, take its limit.)")
    study.note("So the share at age {} is", a, show=Chain(_indexed(schedule, "w", "c"), term / name))


def _stable(schedule: Schedule) -> Case:
    study, root, where = schedule.study, schedule.growth, simplify(schedule.settles(), schedule.domain)
    if where == FALSE:
        study.undefined(
            "The population shrinks at least as fast as its oldest members die, so it piles up at ever greater ages."
        )
    schedule.begin("Stable age distribution")
    study.note(
        "Those of age {} are the survivors of an earlier cohort, whose size is discounted by the growth since.",
        schedule.a,
    )
    z = schedule.rate
    discount = schedule.discount(z, schedule.a - schedule.level)
    parts = schedule.total(lambda span: span.alive * discount)
    always_settles = where == TRUE
    total, where = schedule.neat(parts), where & schedule.off_poles(parts)
    shares = [schedule.neat(span.alive * discount / total) for span in schedule.spans]
    if len({span.alive for span in schedule.spans}) > 1 and always_settles:
        _note_shares(schedule, parts)
        return Case(schedule.by_class(shares), where & schedule.fertile, root, is_told=True)
    if not schedule.discrete:
        general = _indexed(schedule, "l", "L") * schedule.discount(schedule.study.z, schedule.a)
        study.note("So their density is proportional to {}.", general)
        _note_total(schedule, "Putting in the growth rate, their total is", lambda span: span.alive * discount, total)
    elif length(total) < _MAX_SHOWN:
        everyone = sp.Sum(_indexed(schedule, "l", "L") * schedule.discount(z, schedule.a), (schedule.a, 0, sp.oo))
        study.note("Their total is", show=Chain(everyone, total))
    _note_convergence(schedule)
    _note_poles(schedule, parts, schedule.settles())
    study.note("Divide by the total.")
    return Case(schedule.by_class(shares), where & schedule.fertile, root)


def stable_distribution(schedules: Schedules, cohort: Cohort) -> Quantity:
    return schedules[0].study.conclude(
        _indexed(schedules[0], "w", "c"), gathered(schedules, _stable), cohort.check(cohort.shares)
    )


def _future_births(schedule: Schedule) -> sp.Basic:
    """The general formula for the reproductive value."""
    study, a, x = schedule.study, schedule.a, schedule.study.symbol("x", "y", "u")
    alive = _indexed(schedule, "l", "L")
    births = sp.IndexedBase("b")[x] if schedule.discrete else sp.Function("b")(x)
    term = alive.xreplace({a: x}) * births * schedule.discount(study.z, x)
    total = sp.Sum(term, (x, a + 1, sp.oo)) if schedule.discrete else sp.Integral(term, (x, a, sp.oo))
    return Product(schedule.discount(study.z, -a) / alive, total)


def _worth(schedule: Schedule) -> Case:
    z = schedule.rate
    schedule.begin("Reproductive value")
    discount = schedule.discount(z, schedule.a - schedule.level)
    name, last = _indexed(schedule, "v", "V"), schedule.spans[-1]
    text = "An individual of age {} is worth its expected future births, discounted to the present:"
    schedule.study.note(text, schedule.a, show=Chain(name, _future_births(schedule)))
    if len(schedule.spans) == 1 and not schedule.discrete:
        births, alive = (schedule.gathered(own * discount, last.low) for own in (last.maternity, last.alive))
        shown = Times(schedule.neat(1 / alive), schedule.adder.written(births, schedule.a, last.high))
        schedule.study.note("With the schedules and the growth rate put in,", show=Chain(name, shown))
    young = len(list(takewhile(lambda span: span.maternity == 0, schedule.spans)))
    futures = [sp.S.One if n < young else schedule.future(n, z) for n in range(len(schedule.spans))]
    values = [schedule.neat(own / (span.alive * discount)) for own, span in zip(futures, schedule.spans, strict=True)]
    kind = "sum" if schedule.discrete else "integral"
    if young:
        schedule.study.note(
            f"Before the first births, the {kind} is the whole left side of the Euler–Lotka equation, and so is 1."
        )
    fertile = [n for n, span in enumerate(schedule.spans) if span.maternity != 0]
    if (
        len(schedule.spans) > 1
        and length(later := schedule.neat(futures[fertile[-1]].xreplace({schedule.a: schedule.a + schedule.level})))
        < _MAX_SHOWN
    ):
        start = sp.Ge(schedule.a, schedule.spans[fertile[-1]].low - schedule.level, evaluate=False)
        ending = (
            [sp.Lt(schedule.a, high - schedule.level, evaluate=False)]
            if (high := schedule.spans[fertile[-1]].high) != sp.oo
            else []
        )
        schedule.study.note(f"For {{}} the {kind} is", sp.And(start, *ending), show=later)
    return Case(schedule.by_class(values), schedule.fertile, schedule.growth)


def reproductive_value(schedules: Schedules, cohort: Cohort) -> Quantity:
    return schedules[0].study.conclude(
        _indexed(schedules[0], "v", "V"), gathered(schedules, _worth), cohort.check(cohort.worths)
    )


def _generation(schedule: Schedule, definition: str) -> Case:
    _ = schedule.equation
    if definition == "stable":
        return Case(schedule.neat(schedule.lotka(schedule.rate, 1)), schedule.fertile, schedule.growth)
    offspring = _lifetime(schedule)
    if definition == "cohort" or offspring.formula == 1:
        ages = _lifetime(schedule, 1)
        return Case(schedule.neat(ages.formula / offspring.formula), ages.where & schedule.fertile)
    rate = sp.log(schedule.study.z) if schedule.discrete else schedule.study.z
    unequal = nonzero(offspring.formula - 1) if offspring.formula.free_symbols else TRUE
    return Case(sp.log(offspring.formula) / rate, offspring.where & unequal & schedule.fertile, schedule.growth)


def _generation_steps(schedule: Schedule, definition: str, label: sp.Symbol) -> list[sp.Basic]:
    """Says how it is found, and gives the formulas that lead to it."""
    study, a, offspring = schedule.study, schedule.a, schedule.study.symbol("R_0", "R")
    if definition == "replacement":
        study.note("It solves {}.", equation(schedule.discount(study.z, -label), offspring))
        return []
    if definition == "stable":
        study.note("Weight each discounted birth by the parent's age.")
        return schedule.accumulation(lambda span: a * span.maternity * schedule.discount(schedule.rate, a))[:1]
    total = schedule.neat(schedule.lotka(schedule.level, 1))
    _note_total(
        schedule,
        f"Weighting each birth by the parent's age{', and integrating by parts,' * (not schedule.discrete)} gives",
        lambda span: a * span.maternity,
        total,
    )
    study.note("Divide the births, weighted by age, by {}.", offspring)
    return []


def generation_time(schedules: Schedules, cohort: Cohort, definition: str) -> Quantity:
    study, cases = schedules[0].study, gathered(schedules, lambda s: _generation(s, definition))
    if len(schedules) == 1 and definition != "stable":
        net_reproductive_rate(schedules, cohort)  # for its working
    label = generation_label(study, definition)
    through = _generation_steps(schedules[0], definition, label) if len(schedules) == 1 else []
    return study.conclude(label, cases, cohort.check(cohort.generation_time, definition), through=through)


def to_parameter(schedules: Schedules, cohort: Cohort, p: sp.Symbol, relative: bool) -> Quantity:
    study = schedules[0].study

    def slope(schedule: Schedule) -> Case:
        where = schedule.fertile & _measurable(schedule, relative) & schedule.off_poles(schedule.equation)
        relation = schedule.equation if schedule.rate == study.z else study.z - schedule.rate
        return Case(
            implicit_slope(study, relation, schedule.growth, p, relative), where, schedule.growth, is_plain=True
        )

    cases = gathered(schedules, slope)
    if relative:
        to_parameter(schedules, cohort, p, relative=False)  # for its working
    label = slope_label(study, p, relative)
    note_slope(
        study,
        "Euler–Lotka" if study.relation == 0 else "polynomial",
        [schedule.equation if study.relation == 0 else study.relation for schedule in schedules],
        p,
        relative,
    )
    if len(schedules) == 1 and not relative:
        _note_poles(schedules[0], schedules[0].equation)
    return study.conclude(label, cases, cohort.check(cohort.slope, study.to_user(p), relative))


def _excess(schedule: Schedule) -> tuple[sp.Expr, SignCondition]:
    """R₀ − 1, and where R₀ is finite."""
    where = simplify(schedule.converges(schedule.level), schedule.domain)
    return sp.S.One if where == FALSE else schedule.neat(schedule.lotka(schedule.level)) - 1, where


def _measurable(schedule: Schedule, relative: bool) -> SignCondition:
    """In continuous time an elasticity divides by a growth rate that can be 0."""
    if schedule.discrete or not relative:
        return TRUE
    excess, finite = _excess(schedule)
    if excess == 0:
        schedule.study.undefined("The growth rate is 0, so it has no proportional changes.")
    return nonzero(excess) | ~finite


def _to_rates(schedule: Schedule, relative: bool) -> Case:
    z, a, study = schedule.rate, schedule.a, schedule.study
    where = schedule.fertile & _measurable(schedule, relative) & schedule.off_poles(schedule.equation)
    schedule.begin("Elasticity" if relative else "Sensitivity")
    loss = "survival" if schedule.discrete else "mortality"
    study.note(
        f"Differentiate the Euler–Lotka equation with respect to the birth rate, and then the {loss}, at one age {{}}.",
        a,
    )
    study.remark = f"The entries are for birth and for {loss}. {study.remark}".strip()
    scale = (z if schedule.discrete else 1) / (schedule.neat(schedule.lotka(z, 1)) * (z if relative else 1))
    births, losses = [], []
    for index, span in enumerate(schedule.spans):
        births.append(scale * span.reaching * schedule.discount(z, a) * (span.birth if relative else 1))
        if span.loss == 0 and schedule.discrete and not relative:
            if schedule.intervals[-1].low != span.low:
                raise Undecided("The sensitivity to a survival rate of 0 depends on ages that are never reached.")
            losses.append(scale * span.alive * span.birth * schedule.discount(z, a))
        else:
            weight = (1 if relative else 1 / span.loss) if schedule.discrete else -(span.loss if relative else 1)
            losses.append(scale * weight * schedule.future(index, z))
    rows = [schedule.by_age([schedule.neat(value) for value in row], sp.S.Zero) for row in (births, losses)]
    return Case(column(rows), where, schedule.growth)


def to_rates(schedules: Schedules, cohort: Cohort, relative: bool) -> Quantity:
    label = _indexed(schedules[0], *(("e", "E") if relative else ("s", "S")))
    return schedules[0].study.conclude(
        label, gathered(schedules, lambda s: _to_rates(s, relative)), cohort.check(cohort.impulses, relative)
    )


def _extra_mortality(schedule: Schedule, p: sp.Symbol, excess: sp.Expr, finite: SignCondition) -> SystemBifurcation:
    """The one threshold of a parameter that makes the births at each age fall exponentially, as a harvest rate does."""
    spans = [span for span in schedule.spans if span.maternity.has(p)]
    slopes = [(span, schedule.neat(span.maternity.diff(p) / span.maternity)) for span in spans]
    falling = all(
        not slope.has(p) and schedule.domain.given(positive(schedule.a - span.low)).sign(slope) == -1
        for span, slope in slopes
    )
    free = p.is_positive and admitted(schedule.study, p) == TRUE and finite == TRUE
    free = free and schedule.domain.proves(schedule.converges(schedule.level).subs({p: sp.S.Zero}))
    if not (falling and free) or any(span.low.has(p) or span.high.has(p) for span in schedule.spans):
        raise Undecided(f"{p.name} is inside a sum or integral that has no closed form, so it cannot be solved for.")
    schedule.study.note("This falls steadily as {} rises, so it is 1 at most once.", p)
    lasting = schedule.total(lambda span: sp.S.Zero if span in spans else span.maternity)
    unharvested = schedule.total(lambda span: span.maternity.xreplace({p: sp.S.Zero}))
    root = FallingEquation(excess, p, (p,), True).root(1)
    return root, schedule.where & positive(unharvested - 1) & positive(1 - lasting)


def threshold(schedules: Schedules, cohort: Cohort, p: sp.Symbol) -> Threshold:
    study, found, grows = schedules[0].study, list[SystemBifurcation](), []
    for schedule in schedules:
        excess, finite = _excess(schedule)
        if len(schedules) == 1 and finite != FALSE:
            net_reproductive_rate(schedules, cohort)  # for its working
        schedule.begin("Threshold")
        grows.append(schedule.where & (~finite | positive(excess)))
        if excess.has(p):
            study.note("Growth turns to decline where", show=Chain(study.symbol("R_0", "R"), excess + 1, sp.S.One))
            if any(part.has(p) for part in excess.atoms(sp.Integral, sp.Sum)):
                found.append(_extra_mortality(schedule, p, excess, finite))
            else:
                found += crossings(study, p, excess, schedule.where & finite)
    return conclude_threshold(
        study, p, found, any_of(grows), cohort.check(cohort.growth_or_decline), int(cohort.discrete)
    )


declare(
    Analysis(
        name="survivorship",
        title="Survivorship",
        question="Find the survivorship",
        families=(ModelFamily.LINEAR,),
        order=5,
    )
)

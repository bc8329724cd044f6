"""What a model does at given numbers, found by scanning, Newton's method and integration. It imports no symdemog."""

import itertools

import mpmath
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

LINE = np.geomspace(1e-7, 1e7, 6000)


def bounded_exp(x):
    """mpmath takes minutes over exp(-1/x) at a tiny x."""
    return mpmath.exp(x if abs(x) < 10**9 else 10**9 * mpmath.sign(x))


class Dynamics:
    """`values` are always a list, in the order of the case's parameters."""

    def __init__(self, case):
        self.case, self.size = case, len(case.equations)
        xs = list(case.equations)
        change = sp.Matrix([f - x * int(case.discrete) for x, f in case.equations.items()])
        parts, symbols = (list(change), [sp.powsimp(slope) for slope in change.jacobian(xs)]), [*xs, *case.parameters]
        self.has_powers = any(not power.exp.is_Integer for power in change.atoms(sp.Pow)) or change.has(sp.log)
        self.has_exp = change.has(sp.exp)  # mpmath would hang on exp(1/x) at a tiny x
        self.fast = [sp.lambdify(symbols, part, "numpy", dummify=True) for part in parts]
        self.fine = [sp.lambdify(symbols, part, [{"exp": bounded_exp}, "mpmath"], dummify=True) for part in parts]

    def _many(self, which, states, values):
        return np.array(np.broadcast_arrays(states[0], *self.fast[which](*states, *values))[1:], dtype=float)

    def _one(self, which, point, values, digits=30):
        """A state of 0 is taken as a limit. A small state needs more digits, because terms like 1 - exp(-x) cancel."""
        state = [mpmath.mpf(x) or mpmath.mpf(10) ** -300 for x in point]
        digits += 3 * max(0, -int(mpmath.log10(min(map(abs, state)))))
        if which and self.has_powers and not self.has_exp:  # a power such as x**0.002 is slow to reach its limit
            state = [mpmath.mpf(x) or mpmath.mpf(10) ** -(10**9) for x in point]
        with mpmath.workdps(digits):
            return [mpmath.re(part) for part in self.fine[which](*state, *map(mpmath.mpf, values))]

    def is_at_rest(self, point, values):
        """The residual is no more than an error of 1 in 10^8 in the state, and rounded values, would give."""
        here, scale = self._one(0, point, values), 1e-12 * float(max(point)) or 1e-20
        if max(map(abs, here)) <= scale:
            return True
        if 0 in point and self.has_powers:  # a power such as x**0.05 is still far from its limit
            with mpmath.workdps(9000 if self.has_exp else 60):  # 1 - exp(-x) must not cancel to nothing
                state = [mpmath.mpf(x) or mpmath.mpf(10) ** -(3000 if self.has_exp else 10**7) for x in point]
                deeper = self.fine[0](*state, *map(mpmath.mpf, values))
            here = [d if abs(d) < abs(h) * 1e-6 else h for h, d in zip(here, deeper, strict=True)]
        moved = [
            self._one(0, [x * (1 + way * 1e-8 * (i == j)) for j, x in enumerate(point)], values)
            for i in range(self.size)
            for way in (1, -1)
        ] + [
            self._one(0, point, [p * (1 + 1e-15 * (i == j)) for j, p in enumerate(values)]) for i in range(len(values))
        ]
        return all(abs(h) <= sum(abs(other[n] - h) for other in moved) + scale for n, h in enumerate(here))

    def eigenvalues(self, point, values):
        matrix = np.clip(np.array(self._one(1, point, values), dtype=float), -1e150, 1e150).reshape(self.size, -1)
        return np.linalg.eigvals(matrix) + self.case.discrete

    def margins(self, point, values):
        """Positive for each direction in which a disturbance grows."""
        found = self.eigenvalues(point, values)
        return abs(found) - 1 if self.case.discrete else found.real

    def is_stable(self, point, values):
        """None if it is too close to call."""
        margins = self.margins(point, values)
        if point.count(0) > 1:  # a slope like x/(x + y) depends on the direction
            aside = self.margins([x or 1e-150 * 5**n for n, x in enumerate(point)], values)
            if not np.allclose(np.sort(aside), np.sort(margins), atol=1e-3):
                return None
        if abs(margins.max()) > 1e-7 * max(1e-3, min(abs(margins).max(), 1e3)):
            return bool(margins.max() < 0)
        if self.size == 1 and point[0] == 0 and abs(self._one(1, point, values)[0]) < 1e-20:  # 0, not just rounded
            return bool(self._one(0, point, values)[0] < 0)
        return None

    def _on_line(self, values):
        heights = self._many(0, [LINE], values)[0]
        clear = np.isfinite(heights) & (abs(heights) > 1e-12 * LINE)
        points, signs = LINE[clear], np.sign(heights[clear])
        for n in np.flatnonzero(signs[:-1] != signs[1:]):
            yield [brentq(lambda x: self._many(0, [x], values)[0], points[n], points[n + 1], xtol=1e-300, maxiter=5000)]
        yield from self._close_pairs(points, heights[clear], values)

    def _close_pairs(self, points, heights, values):
        """Two roots may lie between neighbouring points of the scan, where its heights dip towards zero."""
        sizes, same_sign = abs(heights), (heights[:-2] * heights[1:-1] > 0) & (heights[1:-1] * heights[2:] > 0)
        for n in 1 + np.flatnonzero(same_sign & (2 * sizes[1:-1] < np.maximum(sizes[:-2], sizes[2:])))[:20]:
            if sizes[n] <= min(sizes[n - 1], sizes[n + 1]):

                def height(x, n=n):
                    return np.sign(heights[n]) * self._many(0, [x], values)[0]

                dip = minimize_scalar(height, bounds=points[[n - 1, n + 1]], options={"xatol": 1e-9 * points[n]})
                if dip.fun < -1e-12 * dip.x:
                    yield from ([brentq(height, dip.x, end, xtol=1e-300)] for end in points[[n - 1, n + 1]])

    def _on_faces(self, values):
        """Newton's method on the per-capita rates, in the logarithms of the states that are present."""
        present = np.repeat(np.array(list(itertools.product([True, False], repeat=self.size))[:-1]).T, 24, axis=1)
        states = np.where(present, 10 ** np.random.default_rng(1).uniform(-2, 2, present.shape), 1e-100)
        unit, found = np.eye(self.size), []
        for _ in range(35):
            rates = np.where(present, self._many(0, states, values) / states, 0)
            slopes = self._many(1, states, values).reshape(self.size, self.size, -1) * states / states[:, None]
            slopes = np.where(present & present[:, None], slopes - unit[..., None] * rates, unit[..., None]).transpose(
                2, 0, 1
            )
            regular = abs(np.linalg.det(slopes)) > 1e-14 * np.prod(abs(slopes).max(axis=2), axis=1)
            step = np.linalg.solve(np.where(regular[:, None, None], slopes, unit), rates.T[..., None])[..., 0].T
            states = states * np.exp(-step / np.maximum(1, abs(step).max(axis=0)))
            alive = regular & ((abs(np.log10(states)) < 6) | ~present).all(axis=0)
            settled = alive & (abs(step).max(axis=0) < 1e-10)
            found += (states * present).T[settled].tolist()
            states, present = states[:, alive & ~settled], present[:, alive & ~settled]
            if not states.size:
                break
        distinct = {tuple(f"{x:.7g}" for x in point): point for point in found}.values()
        return [point for point in distinct if self._stays_with_more_digits(point, values)]

    def _stays_with_more_digits(self, point, values):
        """In floats 1 - exp(-48) is 1, so Newton's method can settle where there is no root."""
        present = [n for n, x in enumerate(point) if x]
        rates, slopes = self._one(0, point, values, digits=400), self._one(1, point, values, digits=400)
        rows = np.array([[*(slopes[i * self.size + j] * point[j] for j in present), rates[i]] for i in present], float)
        rows /= abs(rows).max(axis=1, keepdims=True)
        return abs(np.linalg.det(rows[:, :-1])) > 0 and abs(np.linalg.solve(rows[:, :-1], rows[:, -1])).max() < 1e-5

    def equilibria(self, values):
        found = [[0.0] * self.size, *(self._on_line(values) if self.size == 1 else self._on_faces(values))]
        distinct = [point for n, point in enumerate(found) if not any(same(point, other) for other in found[:n])]
        return [point for point in distinct if self.is_at_rest(point, values)]

    def multiple_roots(self):
        """A scan misses a root at which the sign does not change. A rational model in numbers gives them exactly."""
        (x, f), *others = self.case.equations.items()
        if others or not f.is_rational_function(x):
            return []
        top = sp.Poly(sp.numer(sp.cancel(f - x * int(self.case.discrete))), x)
        if top.is_zero or not (top.domain.is_ZZ or top.domain.is_QQ):
            return []
        return [[float(root)] for root in top.gcd(top.diff()).real_roots() if root > 0]

    def nearness(self, point, values):
        """How far the eigenvalues are from each kind of bifurcation."""
        found, discrete = self.eigenvalues(point, values), self.case.discrete
        pairs = abs(self.margins(point, values)[abs(found.imag) > 1e-9])
        return {
            "tangent": abs(found - discrete).min(),
            "period-doubling": abs(found + 1).min() if discrete else np.inf,
            "neimark-sacker" if discrete else "hopf": pairs.min(initial=np.inf),
        }

    def bifurcations(self, values, index, high):
        """Each kind and value at which the equilibria change while an eigenvalue is critical."""

        def survey(p):
            at = [*values[:index], p, *values[index + 1 :]]
            points = self.equilibria(at)
            return p, sorted((tuple(np.sign(x)), (self.margins(x, at) > 1e-9).sum()) for x in points), points, at

        line = [survey(p) for p in np.geomspace(0.0213, high, 40 if self.size == 1 else 8)]
        for low, top in [pair for pair in itertools.pairwise(line) if pair[0][1] != pair[1][1]][: 5 - self.size]:
            wide, largest = low, max((max(point) for point in (*low[2], *top[2])), default=0)
            for step in range(15):
                middle = survey((low[0] * top[0]) ** 0.5)
                low, top = (middle, top) if middle[1] == low[1] else (low, middle)
                if step == 6:
                    halfway = max((max(point) for point in (*low[2], *top[2])), default=0)
            ceiling = min(
                1e3, 10 * largest, 1.5 * halfway
            )  # an equilibrium that leaves for infinity does not bifurcate
            for _, _, points, at in (low, top):
                for point in (point for point in points if all(x == 0 or 1e-3 < x < ceiling for x in point)):
                    elsewhere = self.nearness(point, wide[3])
                    # A slope like log(1/x) has no limit, and one like x/(x + y) depends on the direction.
                    larger = self.nearness([x or 1e-150 * 5**n for n, x in enumerate(point)], at)
                    for kind, gap in self.nearness(point, at).items():
                        if (
                            (kind in ("tangent", "period-doubling") or len(low[2]) == len(top[2]))
                            and max(gap, larger[kind]) < 0.01
                            and max(gap, 1e-8) < 0.02 * elsewhere[kind] < np.inf
                            and abs(wide[0] / low[0] - 1) > 0.01
                        ):
                            yield kind, low[0]

    def surplus(self, values, index):
        """For one variable: the largest surplus production, and whether it is clearly at a positive size."""
        at = [*values[:index], 0.0, *values[index + 1 :]]
        heights = np.nan_to_num(self._many(0, [LINE], at)[0], nan=-np.inf)
        tops = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))

        def refined(n):
            """A peak that is narrower than the grid may be above zero only between two points."""
            bounds = {"bounds": LINE[[n - 1, n + 1]], "options": {"xatol": 1e-9 * LINE[n]}}
            return -minimize_scalar(lambda x: -self._many(0, [x], at)[0], **bounds).fun

        sharpest = sorted(tops, key=lambda n: min(heights[n - 1], heights[n + 1]) - 2 * heights[n])[:5]
        most = np.nanmax([heights.max(), *map(refined, sharpest)])
        return most, bool(most > max(0, heights[0], heights[-1]) * (1 + 1e-6) + 1e-9)

    def catch(self, point, values, index):
        natural = self._one(0, point, [*values[:index], 0, *values[index + 1 :]])
        return float(sum(natural) - sum(self._one(0, point, values)))


def same(first, second, tolerance=1e-6):
    return np.allclose(first, second, rtol=tolerance, atol=0)


def descriptors(matrix, births):
    values, rights = np.linalg.eig(matrix)
    top = np.argmax(values.real)
    right, left = abs(rights[:, top]), abs(np.linalg.inv(rights)[top])
    generations = births @ np.linalg.inv(np.eye(len(matrix)) - matrix + births)
    return {
        "growth_rate": values[top].real,
        "stable_distribution": right / right.sum(),
        "reproductive_value": left / left[0],
        "elasticity": np.outer(left, right) / (left @ right) * matrix / values[top].real,
        "net_reproductive_rate": abs(np.linalg.eigvals(generations)).max(),
    }


def ratios(case, values):
    """Males per female after a long time, from three starts."""
    rates = sp.lambdify([*case.equations, *case.parameters], list(case.equations.values()), "math", dummify=True)

    def slope(_, logs):
        ratio = np.exp(np.clip(logs[0], -60, 60))
        females, males = rates(1.0, ratio, *values)
        return [males / ratio - females]

    runs = (solve_ivp(slope, (0, 1e8), [start], "LSODA", rtol=1e-10, atol=1e-10) for start in (-7.0, 0.1, 7.0))
    return [np.exp(np.clip(run.y[0, -1], -60, 60)) for run in runs]

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import symdemog as sd
from symdemog import figures

LOGISTIC = sd.parse_model("N[t+1] = rN(1 - N)")
QUOTA = sd.parse_model("N' = rN(1 - N/K) - Q")
NEWTS = sd.leslie([0, 6, 12], ["1/2", "1/3"], stages=["egg $x$", "larva", "50% & adult"])


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn(ax, kind):
    return [line for line in ax.lines if line.get_gid() == kind]


def points(ax, kind):
    return np.array([line.get_xydata()[0] for line in drawn(ax, kind)])


def test_stable_points_are_filled_and_the_values_are_stated(ax):
    assert figures.growth_curve(QUOTA, {"r": 1, "K": 10, "Q": 1.6}, harvest="Q", ax=ax) is ax
    assert np.allclose(points(ax, "stable"), [[8, 0]]) and np.allclose(points(ax, "unstable"), [[2, 0]])
    assert [drawn(ax, kind)[0].get_markerfacecolor() for kind in ("stable", "unstable")] == ["black", "white"]
    assert "Q = 1.6" in ax.get_title()
    assert np.allclose(next(line for line in ax.lines if line.get_label() == "harvest").get_ydata(), 1.6)


def test_each_regime_gets_values():
    rates = sorted(values[LOGISTIC.parameters[0]] for values in figures.regimes(LOGISTIC))
    assert len(rates) == 3 and rates[0] < 1 < rates[1] < 3 < rates[2]


def test_cobweb_follows_the_orbit(ax):
    figures.cobweb(LOGISTIC, {"r": 2}, initial=0.25, steps=2, ax=ax)
    assert np.allclose(drawn(ax, "orbit")[0].get_xydata()[:3], [[0.25, 0], [0.25, 0.375], [0.375, 0.375]])


def test_solution_curves_follow_the_flow(ax):
    times, sizes = figures.solution_curves(sd.parse_model("N' = N(1 - N)"), initial=0.5, ax=ax).lines[0].get_data()
    assert np.allclose(sizes, 1 / (1 + np.exp(-times)), atol=1e-3)


def test_simulated_orbits_split_at_the_derived_threshold(ax):
    figures.bifurcation_diagram(LOGISTIC, "r", between=(0.5, 3.4), ax=ax)
    assert [line.get_xdata()[0] for line in drawn(ax, "threshold")] == [1, 3]
    r, N = drawn(ax, "orbits")[0].get_data()
    gap = abs(N - 1 + 1 / r)
    assert np.isnan(gap[r < 2.9]).all() and gap[r > 3.1].min() > 0.05


def test_stability_region(ax):
    figures.stability_region(QUOTA, "r", "Q", {"K": 4}, between=((0, 2), (0, 2)), ax=ax)
    (region,) = next(part for part in ax.collections if part.get_gid()).get_paths()
    assert region.contains_point((1.1, 0.9)) and not region.contains_point((0.9, 1.1))


def test_yield_curve(ax):
    figures.yield_curve(QUOTA, "Q", {"r": 1, "K": 8}, ax=ax)
    assert np.allclose(points(ax, "semi-stable"), [[4, 2]])


def test_phase_plane(ax):
    figures.phase_plane(sd.parse_model("x' = x(3 - x - 2y); y' = y(2 - x - y)"), ax=ax)
    assert sorted(points(ax, "stable").tolist()) == [[0, 2], [3, 0]] and [1, 1] in points(ax, "unstable").tolist()


def test_figures_of_a_matrix():
    bars, circle, heat, run, graph = Figure().subplots(5)
    assert np.allclose(
        [bar.get_height() * 31 for bar in figures.stage_distribution(NEWTS, ax=bars).patches], [24, 6, 1]
    )
    assert np.allclose(points(figures.eigenvalues(NEWTS, ax=circle), "unstable"), [[2, 0]])
    assert figures.elasticities(NEWTS, ax=heat).images[0].get_array().sum() == pytest.approx(1)
    assert figures.projection(NEWTS, initial=[0, 1, 0], ax=run).lines[0].get_ydata()[1] == pytest.approx(19 / 3)
    assert {"$6$", "$12$", "$1/2$", "$1/3$"} <= {text.get_text() for text in figures.life_cycle(NEWTS, ax=graph).texts}
    assert bars.get_xticklabels()[0].get_text() == r"egg \$x\$"


def test_tikz(compile_latex):
    picture = figures.life_cycle_tikz(NEWTS)
    assert picture.count(r"\draw[->]") == 4
    page = r"\documentclass{article}\usepackage{amsmath}\usepackage{tikz}\begin{document}" + picture + r"\end{document}"
    assert "Overfull" not in compile_latex(page)


@pytest.mark.parametrize(
    ("draw", "model"), [(figures.cobweb, QUOTA), (figures.phase_plane, QUOTA), (figures.eigenvalues, QUOTA)]
)
def test_a_figure_refuses_the_wrong_kind_of_model(draw, model, ax):
    with pytest.raises(sd.ModelError, match="needs a"):
        draw(model, ax=ax)


def test_no_line_joins_the_branches_at_a_fold(ax):
    figures.bifurcation_diagram(sd.parse_model("N' = c + (2 - N)^3 - 3(2 - N)"), "c", between=(0.5, 4), ax=ax)
    assert max(np.nanmax(abs(np.diff(line.get_ydata()))) for line in drawn(ax, "stable")) < 0.3


def test_equilibria_carry_their_names_and_an_attracting_cycle_is_drawn():
    model = sd.parse_model("N' = N(1 - N/K) - NP/(1 + N); P' = NP/(1 + N) - P/2")
    for capacity, cycles in ((2, 0), (4, 1)):  # the Hopf bifurcation is at K = 3
        ax = sd.figures.phase_plane(model, {"K": capacity}, ax=Figure().add_subplot())
        assert {text.get_text() for text in ax.texts} >= {"$E_{0}$", "$E_{1}$", "$E_{2}$"}
        assert sum(line.get_gid() == "cycle" for line in ax.lines) == cycles


def test_a_cobweb_shows_the_whole_hump():
    ax = sd.figures.cobweb(sd.parse_model("N[t+1] = 1.6N(1 - N)"), ax=Figure().add_subplot())
    assert ax.get_xlim()[1] > 0.85


def test_a_far_hump_does_not_dwarf_the_orbit(ax):
    figures.cobweb(sd.parse_model("P[t+1] = 1.3P - 0.02P^2"), ax=ax)
    assert 15 < ax.get_xlim()[1] < 30


def test_a_cobweb_does_not_start_on_an_unstable_cycle(ax):
    figures.cobweb(sd.parse_model("x[t+1] = 2x if x <= 1/2 else 2(1 - x)", "x <= 1"), ax=ax)
    assert len({*np.round(drawn(ax, "orbit")[0].get_xdata(), 6)}) > 25


@pytest.mark.parametrize(("text", "most"), [("I' = 3I(2 - I) - I", 2), ("p' = 5p(1 - 1/2 - p) - p", 0.5)])
def test_curves_start_within_what_the_model_can_hold(text, most, ax):
    figures.solution_curves(sd.parse_model(text), ax=ax)
    assert most / 2 < max(np.nanmax(line.get_ydata()) for line in ax.lines) <= most


def test_regimes_lie_near_a_large_threshold_but_not_on_it():
    """The quota collapses the stock above rK/4 = 5000."""
    low, high = sorted(own[sp.Symbol("H")] for own in figures.regimes(sd.parse_model("x' = 0.1x(1 - x/200000) - H")))
    assert 1500 < low < 4500 and 5500 < high < 15000


def test_regimes_differ_in_one_parameter_where_they_can():
    first, second = figures.regimes(sd.parse_model("p' = cp(1 - D - p) - ep", "D < 1"))
    assert sum(first[p] != second[p] for p in first) == 1


def test_branches_that_share_a_coordinate_are_drawn_once(ax):
    """The predator is absent at two equilibria, and one of them is stable up to K = 1."""
    figures.bifurcation_diagram(sd.parse_model("P' = P(N - 1); N' = N(1 - N/K) - NP"), "K", between=(0.2, 2), ax=ax)
    dashed = np.concatenate([line.get_xydata() for line in drawn(ax, "unstable")])
    places = dashed[dashed[:, 1] == 0, 0]
    assert ax.get_ylim()[0] < 0 and places.max() > 1.1 and len(places) <= len({*places}) + 3
    assert np.isnan(drawn(ax, "orbits")[0].get_ydata()).all()


def test_a_frequency_is_drawn_no_further_than_1(ax):
    figures.growth_curve(sd.parse_model("x' = x(1 - x)(2 - x)", "x <= 1"), ax=ax)
    assert ax.get_xlim() == (0, 1)


def test_a_path_that_all_but_dies_out_is_followed_back():
    model = sd.parse_model("S' = 0.0003S - 0.000001SI; I' = 0.000001SI - 0.1I")
    ax = sd.figures.solution_curves(model, initial=[30000, 1], until=15000, ax=Figure().add_subplot())
    susceptible = ax.lines[0].get_ydata()
    # S - 100000 log(S) has the same value at both ends of the orbit, where I = 300.
    assert (susceptible.min(), susceptible.max()) == pytest.approx((29403, 238894), rel=1e-3)


def test_negative_states_are_drawn_over_the_direction_field():
    model = sd.parse_model("P' = -3P - P^2", assume="P real")
    ax = sd.figures.solution_curves(model, initial=-2, ax=Figure().add_subplot())
    (field,) = (own for own in ax.collections if own.get_gid() == "directions")
    assert ax.get_ylim()[0] < -3 and ax.lines[0].get_ydata()[-1] == pytest.approx(0, abs=0.05)
    assert all((rise > 0) == (-3 < size < 0) for size, rise in zip(field.Y, field.V, strict=True))


def test_a_line_of_equilibria_is_drawn():
    ax = sd.figures.phase_plane(sd.parse_model("S' = -SI; I' = SI - I"), ax=Figure().add_subplot())
    (line,) = (own for own in ax.lines if own.get_gid() == "equilibria")
    assert not line.get_ydata().any() and line.get_xdata().max() > 1


def test_the_basin_of_one_competitor_is_shaded():
    model = sd.parse_model("x' = x(1 - x - 2y); y' = y(1 - y - 2x)")  # the diagonal parts the basins
    ax = sd.figures.phase_plane(model, ax=Figure().add_subplot())
    (basin,) = (own.get_paths()[0] for own in ax.collections if own.get_gid() == "basin")
    assert basin.contains_point((0.5, 0.6)) != basin.contains_point((0.6, 0.5))

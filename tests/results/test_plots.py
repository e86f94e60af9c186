import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.short_chains


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def titles(figure):
    return [ax.get_title(loc="left") for ax in figure.axes]


def test_each_interval_stands_beside_its_name(known_fit):
    (ax,) = known_fit.plot_intervals(alpha=0.2).axes
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names[:2] == ["strong", "dose"]
    segments = [segment for lines in ax.collections for segment in lines.get_segments()]
    drawn = {names[int(row)]: [low, high] for (low, row), (high, _) in segments}
    assert drawn == known_fit.conf_int(0.2).T.to_dict("list")
    (selected,) = (line for line in ax.lines if line.get_label() == "Selected")
    assert_array_equal(selected.get_xdata(), known_fit.params[["strong", "dose"]])


def test_intervals_can_go_in_given_axes(known_fit):
    figure, (left, right) = plt.subplots(1, 2)
    assert known_fit.plot_intervals(["dose"], ax=right) is figure
    assert right.has_data()
    assert not left.has_data()


def test_traces_show_every_chain(known_fit):
    figure = known_fit.plot_trace()
    assert titles(figure) == known_fit.model.exog_names
    assert_array_equal([line.get_ydata() for line in figure.axes[3].lines], known_fit.draws[..., 3])


def test_autocorrelations_skip_a_chain_that_never_moves(with_draws):
    alternating = np.resize([1.0, -1.0], (2, 200))
    moving, still = with_draws(alternating, 0 * alternating).plot_acf(lags=3).axes
    assert_allclose(moving.lines[-1].get_ydata(), [1, -1, 1, -1], atol=0.02)
    assert [text.get_text() for text in still.texts] == ["constant"]


def test_many_predictors_are_cut_to_the_strongest_and_the_figure_says_so(with_draws):
    results = with_draws(*(np.full((2, 10), j / 100) for j in range(15)))
    figure = results.plot_trace()
    assert titles(figure) == [f"x{j}" for j in range(15, 3, -1)]
    assert figure.legends[0].get_title().get_text() == "The 12 strongest of 15 predictors"
    assert titles(results.plot_trace("x2")) == ["x2"]


@pytest.mark.parametrize("plot", ["plot_intervals", "plot_trace", "plot_acf"])
def test_names_are_not_read_as_mathematics(awkward_fit, plot):
    figure = getattr(awkward_fit, plot)()
    figure.draw_without_rendering()
    with_dollars = [text for text in figure.findobj(plt.Text) if "$" in text.get_text()]
    assert with_dollars
    assert not any(text.get_parse_math() for text in with_dollars)

import numpy as np
import pytest

from wlcp_framework import WLCP, HistoryObserver, InputError, solve
from wlcp_framework.models import FisherMarket, RiskBudget
from wlcp_framework.plots import plot_convergence, plot_market, plot_risk
from wlcp_framework.plots.canvas import new_figure, save_figure

matplotlib = pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES = ["$a$", r"$\nonsense{$", "中文", "long " * 100]


def test_names_are_drawn_as_text(tmp_path):
    market = FisherMarket(np.eye(4) + 1, buyers=NAMES, goods=NAMES)
    risk = RiskBudget(np.diag([1.0, 4, 9, 16]), assets=NAMES)
    for figure in (plot_market(market, market.solve()), plot_risk(risk, risk.solve())):
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            save_figure(figure, tmp_path / "p.svg")
        assert ">$a$<" in (tmp_path / "p.svg").read_text("utf-8")


def test_the_bars_are_the_answer():
    market = FisherMarket(np.eye(2), [3, 5])
    bars = plot_market(market, market.solve()).axes[0].patches
    assert [bar.get_height() for bar in bars] == pytest.approx([3, 5])
    risk = RiskBudget(np.diag([1.0, 9.0]))
    bars = plot_risk(risk, risk.solve()).axes[0].patches
    assert [bar.get_width() for bar in bars] == pytest.approx([75, 25])


def test_many_names_are_thinned(tmp_path):
    rng = np.random.default_rng(0)
    market = FisherMarket(rng.random((300, 60)))
    risk = RiskBudget(np.diag(10 ** rng.uniform(-4, 2, 300)), [0, *np.ones(299)])
    for figure, k in ((plot_market(market, market.solve()), 1), (plot_risk(risk, risk.solve()), 0)):
        save_figure(figure, tmp_path / "p.png")
        assert 20 <= len(figure.axes[k].get_yticks()) <= 40


@pytest.mark.parametrize("problem", [WLCP([[2]], [-1], [1]), WLCP([[1]], [1]), WLCP([], [])])
def test_convergence_even_of_a_run_with_no_iterations(tmp_path, problem):
    history = HistoryObserver()
    result = solve(problem, observers=[history])
    figure = plot_convergence(history.records, result)
    save_figure(figure, tmp_path / "p.pdf")
    assert figure.axes[0].get_title().startswith(f"solved after {result.iterations} ")


def test_an_unknown_extension_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.png"):
        save_figure(new_figure(), tmp_path / "p.bmp")
    assert not list(tmp_path.iterdir())

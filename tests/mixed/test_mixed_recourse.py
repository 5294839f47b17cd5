"""Free recourse agrees with a copy at every vertex or scenario, whichever features meet."""

import itertools
from functools import partial

import numpy as np
import pytest
from support import optimum

import rcli
from mixed import direct, free
from mixed.case import OBJECTIVE
from mixed.draw import draw
from mixed.test_mixed_features import CASES, CLOSE

GAP = 1e-4  # over a set
SEEDS = list(itertools.islice((seed for seed in itertools.count() if free.suits(draw(seed))), CASES // 2))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # the direct model's, which must still agree
@pytest.mark.parametrize("seed", SEEDS)
def test_a_mix_with_free_recourse_agrees_with_a_direct_model(put, seed):
    case = draw(seed)
    by_rules = direct.optimum(case, 1)
    if seed % 2:
        free.with_uncertain_recourse(case, np.random.default_rng(seed))
    for name, text in case.all_files().items():
        put(name, text)
    files = put("m.lp", case.text()), put("u.yaml", case.sidecar | {"recourse": "free"})
    report = rcli.solve(*files)
    expected = direct.optimum(case, 1, recourse=free.Copies)
    if expected is None:
        assert report["status"] == "infeasible"
        assert report["infeasibility"]["failures"]
        return

    scale = case.sense / case.rows[OBJECTIVE].unit
    cost = scale * report["objective"]
    close = CLOSE + (CLOSE if case.scenarios is not None else GAP) * abs(cost)
    assert report["status"] == "optimal"
    assert cost == pytest.approx(scale * expected, abs=close)
    if by_rules is not None and not seed % 2:
        assert cost <= scale * by_rules + close
    assert cost >= scale * direct.optimum(case, 1, recourse=partial(free.Copies, foresight=True)) - close

    verdict = rcli.verify(*files, solution=report, samples=20)
    assert verdict["proven"]
    assert scale * verdict["objective"] == pytest.approx(cost, abs=close)
    written = files[0].with_name("extensive.lp")
    rcli.robustify(*files).write(written)
    assert scale * optimum(written) == pytest.approx(cost, abs=close)

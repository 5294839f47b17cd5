"""Each cone's formulas against its definition."""

import numpy as np
import pytest
import scipy.sparse as sp
from reference import CENTERS, is_inside, matrix

from formats.cones import Kind, make_cone

KINDS = dict(zip([kind for kind in CENTERS if kind != "L+"], list(Kind)[Kind.Q :], strict=True))


@pytest.fixture(params=KINDS)
def case(request):
    name = request.param
    random = np.random.default_rng(0)
    cone = make_cone(KINDS[name], len(CENTERS[name]), (3.0, 7.0) if "POW" in name else ())
    center = 2 * cone.center + 0.2 * random.standard_normal(cone.size)
    points = random.standard_normal((40, cone.size))
    return name, cone, center, points


def test_depth_is_where_the_point_leaves_the_cone(case):
    name, cone, center, points = case
    assert cone.center == pytest.approx(CENTERS[name])
    for point, depth in zip(points, cone.depth(points, center), strict=True):
        assert is_inside(name, point - (depth - 1e-8) * center)
        assert not is_inside(name, point - (depth + 1e-8) * center)


def test_unit_norms_and_gradients(case):
    _, cone, center, points = case
    assert cone.unit_norms(center) == pytest.approx(cone.norm(np.eye(cone.size), center))
    # The depth is concave and homogeneous, so each gradient is tight at its point and bounds it elsewhere.
    gradients = cone.gradient(points)
    depths = cone.depth(points, cone.center)
    assert (gradients * points).sum(axis=1) == pytest.approx(depths, abs=1e-5)
    assert (gradients @ points.T >= depths - 1e-5).all()


def test_corrected_multipliers_are_in_the_dual_cone(case):
    _, cone, _, points = case
    boundary = points - cone.depth(points, cone.center)[:, None] * cone.center
    assert ((points + cone.dual_shortfall(points)) @ boundary.T >= -1e-9).all()


def test_square_norm_of_matrices():
    cone = make_cone(Kind.PSD, 6)
    random = np.random.default_rng(1)
    center = cone.center + 0.2 * random.standard_normal(6)
    rows = np.vstack([random.standard_normal((4, 6)) * (random.random((4, 6)) < 0.5), np.diag(random.random(6))])
    root = np.linalg.inv(np.linalg.cholesky(matrix(center)))
    total = sum(np.linalg.matrix_power(root @ matrix(row) @ root.T, 2) for row in rows)
    assert cone.square_norm(sp.csr_array(rows), center) == pytest.approx(np.linalg.eigvalsh(total)[-1])


@pytest.mark.parametrize("kind", [Kind.Q, Kind.QR])
def test_square_norm_of_three_members_is_that_of_their_2_by_2_matrix(kind):
    cone = make_cone(kind, 3)
    random = np.random.default_rng(2)
    center = cone.center + 0.2 * random.standard_normal(3)
    rows = random.standard_normal((5, 3))
    if kind == Kind.Q:
        as_matrix = np.array([[1, 1, 0], [0, 0, 1], [1, -1, 0]])
    else:
        as_matrix = np.array([[2**0.5, 0, 0], [0, 0, 1], [0, 2**0.5, 0]])
    expected = make_cone(Kind.PSD, 3).square_norm(sp.csr_array(rows @ as_matrix.T), as_matrix @ center)
    assert cone.square_norm(sp.csr_array(rows), center) == pytest.approx(expected)

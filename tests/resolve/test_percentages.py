"""A per cent sign under a key that takes units."""

import pytest
from support import item, mps, sidecar

import rcli


@pytest.mark.parametrize(
    "keys",
    [
        {"absolute": "10%"},
        {"entries": [{"variable": "x", "delta": "10%"}]},
        {"directions": [[{"variable": "x", "delta": "10%"}]]},
    ],
)
def test_a_delta_in_per_cent_is_warned_of(put, keys):
    (warning,) = rcli.robustify(put("m.mps", mps()), sidecar(item("cap", **keys), norm="linf")).warnings()
    assert "is a Δ of 0.1 in the model's own units" in warning


@pytest.mark.parametrize("keys", [{"absolute": 0.1}, {"relative": "10%"}])
def test_a_plain_delta_or_a_share_is_not(put, keys):
    assert not rcli.robustify(put("m.mps", mps()), sidecar(item("cap", **keys), norm="linf")).warnings()

"""The uncertainty sets, one module each, behind the interface in `base`."""

from rcli.norms.ball_box import BallBox
from rcli.norms.base import Norm
from rcli.norms.budget import Budget
from rcli.norms.l1 import L1
from rcli.norms.l2 import L2
from rcli.norms.linf import Linf
from rcli.norms.lp import Lp

NORMS: dict[str, Norm] = {"l2": L2(), "l1": L1(), "linf": Linf(), "lp": Lp(), "ball-box": BallBox(), "budget": Budget()}

"""`method: tight`: for each cone and set, a form that lets the solver choose a margin for each member."""

from rcli.methods.by_member import HeadsAndTail, Monotone
from rcli.methods.dominance import Dominance
from rcli.methods.paper import PAPER
from rcli.methods.scaled import SCALED
from rcli.methods.second_order import Chernoff
from rcli.methods.whole_matrices import Blocks, Cube

FORMS = (Chernoff(), HeadsAndTail(), Monotone(), SCALED, Blocks(), Dominance(), Cube(), PAPER)

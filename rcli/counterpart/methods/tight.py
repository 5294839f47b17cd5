"""`method: tight`: for each cone and set, a form that lets the solver choose a margin for each member."""

from rcli.counterpart.methods.by_member import HeadsAndTail, Monotone
from rcli.counterpart.methods.dominance import Dominance
from rcli.counterpart.methods.paper import PAPER
from rcli.counterpart.methods.scaled import SCALED
from rcli.counterpart.methods.second_order import Chernoff
from rcli.counterpart.methods.whole_matrices import Blocks, Cube

FORMS = (Chernoff(), HeadsAndTail(), Monotone(), SCALED, Blocks(), Dominance(), Cube(), PAPER)

"""Turn the tokens of an LP file into a problem."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices, Terms, Texts, mask
from formats.lp import declarations
from formats.lp.expressions import NO_TOKEN, Monomials, read_monomials
from formats.lp.lexer import LpTokens, Symbol
from formats.lp.rows import read_rows
from formats.lp.sections import Sections
from formats.names import NameIndex, tight
from formats.problem import OBJECTIVE, Problem, Quadratic, Variables
from formats.rewrites.rounded import convex_within_rounding

_EARLY_PART = 8  # Most variables are met in the first eighth of the mentions.


def parse(tokens: LpTokens) -> Problem:
    sections = Sections(tokens)
    objective_name, objective = _objective(tokens, sections)
    rows = read_rows(tokens, sections.items("rows", "lazy"))
    bounds, free = declarations.split_free(tokens, sections.items("bounds"))
    integers = declarations.listed_names(tokens, sections.items("integers"))
    binaries = declarations.listed_names(tokens, sections.items("binaries"))
    semis = declarations.listed_names(tokens, sections.items("semis"))
    sets = sections.items("sos")

    monomials = Monomials.join([objective, rows.monomials])
    used = [monomials.first, monomials.second, rows.trigger, sets.at[declarations.set_members(sets)]]
    used += [bounds.at[bounds.symbol == Symbol.NAME], free]
    listed = np.concatenate([integers, binaries, semis])
    names, column_of = _columns(tokens, np.concatenate([*used, listed]))
    if not len(names):
        raise tokens.error(0, "The problem has no variable.")
    n = len(names)
    is_used = mask(column_of[np.concatenate(used)], n + 1)  # The last place takes NO_TOKEN.
    tokens.warn(listed[~is_used[column_of[listed]]], "{} is declared, but stands nowhere else. Check its spelling.")

    variables = Variables.new(n, names=names, lower=0, semi=mask(column_of[semis], n))
    declarations.set_bounds(tokens, bounds, free, column_of, variables)
    declarations.set_integers(tokens, integers, binaries, column_of, variables)
    _check_indicators(tokens, rows.trigger[rows.trigger != NO_TOKEN], column_of, variables)
    rows.table.trigger[:] = column_of[rows.trigger]

    is_product = monomials.second != NO_TOKEN
    linear = monomials[~is_product] if is_product.any() else monomials
    # The objective's owner is -1, so it becomes row 0. A term with no variable gets the column -1, which is CONSTANT.
    matrix, constants = Terms(linear.owner + 1, column_of[linear.first], linear.value).split((len(rows.rhs) + 1, n))
    problem = Problem(
        variables=variables,
        constraints=rows.table,
        A=matrix[1:],
        b=0.0 - rows.rhs,
        c=matrix[[0]].toarray()[0],
        c0=float(constants[0]),
        maximize=sections.maximize,
        quadratic=_quadratic(monomials[is_product], column_of),
        sos=declarations.read_ordered_sets(tokens, sets, column_of),
        objective_name=b"" if (rows.table.names == objective_name).any() else objective_name,
        format="lp",
        path=tokens.path,
        warnings=tuple(tokens.warnings),
    )
    return convex_within_rounding(problem)


def _objective(tokens: LpTokens, sections: Sections) -> tuple[bytes, Monomials]:
    """The objective's label, which may be empty, and its terms."""
    items = sections.items("min", "max")
    name = b""
    if len(items) and items.symbol[0] == Symbol.LABEL:
        name = tokens.word(items.at[0])
        items = items[1:]
    return name, read_monomials(tokens, items, np.full(len(items), OBJECTIVE), objective=True)


def _check_indicators(tokens: LpTokens, at: Indices, column_of: Indices, variables: Variables) -> None:
    is_binary = variables.integer & (variables.lower >= 0) & (variables.upper <= 1)
    tokens.reject(~is_binary[column_of[at]], at, "The indicator {} is not binary. List it under Binary.")


def _columns(tokens: LpTokens, mentions: Indices) -> tuple[Texts, Indices]:
    """The variables in the order of their first mention, and the column of each token; -1 for NO_TOKEN."""
    at = np.flatnonzero(mask(mentions, len(tokens.start) + 1)[:-1])
    words = tokens.words(at)
    # Looking a name up costs less than indexing it, so only the early mentions and the leftovers are indexed.
    first = NameIndex(words[: len(words) // _EARLY_PART]).find(words)
    late = np.flatnonzero(first < 0)
    first[late] = late[NameIndex(words[late]).find(words[late])]
    is_new = first == np.arange(len(at))
    column_of = np.full(len(tokens.start) + 1, -1)
    column_of[at] = (np.cumsum(is_new) - 1)[first]
    return tight(words[is_new]), column_of


def _quadratic(products: Monomials, column_of: Indices) -> Quadratic:
    """The products, with one term for each row and pair of variables."""
    left = column_of[products.first]
    right = column_of[products.second]
    return Quadratic(products.owner, np.maximum(left, right), np.minimum(left, right), products.value).summed()

"""Read what the sections after the rows say of the variables."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array, mask
from formats.lp.expressions import signed_numbers
from formats.lp.lexer import LpTokens, Symbol
from formats.lp.rows import RELATIONS, as_limits
from formats.lp.sections import Items
from formats.problem import OrderedSet, Variables


def split_free(tokens: LpTokens, items: Items) -> tuple[Items, Array]:
    """The items of Bounds without the statements `x free`, and the tokens of those variables."""
    word = np.flatnonzero((items.symbol == Symbol.NAME) & (items.near(-1) == Symbol.NAME))
    word = word[(tokens.keywords(items.at[word]) == b"FREE") & ~np.isin(items.near(1)[word], RELATIONS)]
    return items.without(word, word - 1), items.at[word - 1]


def set_bounds(tokens: LpTokens, items: Items, free: Array, column_of: Array, variables: Variables) -> Array:
    """Returns which variables have a bound of their own above 1 or below 0."""
    relation = np.flatnonzero(np.isin(items.symbol, RELATIONS))
    before = items.near(-1)[relation]
    after = items.near(1)[relation]
    name_first = (before == Symbol.NAME) & (after == Symbol.NUMBER)
    message = "A bound reads `x <= 5`, `1 <= x <= 5` or `x free`. Check {}."
    tokens.reject(~name_first & ~((before == Symbol.NUMBER) & (after == Symbol.NAME)), items.at[relation], message)
    step = np.where(name_first, 1, -1)
    name = relation - step
    number = relation + step
    uses = np.bincount(np.concatenate([relation, name, number]), minlength=len(items))
    is_name = items.symbol == Symbol.NAME
    tokens.reject(np.where(is_name, (uses == 0) | (items.sign != 0), uses != 1), items.at, message)

    value = as_limits(signed_numbers(tokens, items[number], infinite=True))
    at = items.at[name]
    symbol = items.symbol[relation]
    sets_upper = (symbol == Symbol.EQ) | ((symbol == Symbol.LE) == name_first)
    sets_lower = (symbol == Symbol.EQ) | ~sets_upper
    hopeless = (sets_lower & (value == np.inf)) | (sets_upper & (value == -np.inf))
    tokens.reject(hopeless, at, "The bound on {} leaves it no finite value (1e20 and above is infinite).")
    for side, sets, infinity in ((variables.lower, sets_lower, -np.inf), (variables.upper, sets_upper, np.inf)):
        token = np.append(at[sets], free)
        new = np.append(value[sets], np.full(len(free), infinity))
        order = np.argsort(token, kind="stable")
        side[column_of[token[order]]] = new[order]
        tokens.warn(token[side[column_of[token]] != new], "{} is bounded twice on one side. rcli takes the last bound.")
    count = len(variables)
    has_lower = mask(column_of[np.append(at[sets_lower], free)], count)
    tokens.warn(
        at[sets_upper & (value < 0) & ~has_lower[column_of[at]]],
        "{} has a negative upper bound and no lower one. Like most solvers, rcli keeps the lower bound 0, "
        "which is infeasible. Write `-inf <=` before it if it has none.",
    )
    return (variables.lower < 0) | (np.isfinite(variables.upper) & (variables.upper > 1))


def listed_names(tokens: LpTokens, items: Items) -> Array:
    tokens.reject((items.symbol != Symbol.NAME) | (items.sign != 0), items.at, "Expected a variable's name, not {}.")
    return items.at


def set_members(items: Items) -> Array:
    """The positions of the `x:` in each `x: weight` of the SOS section."""
    return np.flatnonzero((items.symbol == Symbol.LABEL) & (items.near(1) == Symbol.NUMBER))


def read_ordered_sets(tokens: LpTokens, items: Items, column_of: Array) -> tuple[OrderedSet, ...]:
    member = set_members(items)
    kind = np.flatnonzero((items.symbol == Symbol.LABEL) & (items.near(1) == Symbol.COLON))
    label = kind[items.near(-1)[kind] == Symbol.LABEL] - 1
    understood = mask(np.concatenate([member, member + 1, kind, kind + 1, label]), len(items))
    understood[kind] = np.isin(tokens.keywords(items.at[kind]), [b"S1", b"S2"])
    owner = np.searchsorted(kind, member) - 1
    understood[member[owner < 0]] = False
    tokens.reject(~understood, items.at, "An ordered set reads `name: S1:: x:1 y:2`. Check {}.")
    column = column_of[items.at[member]]
    weight = signed_numbers(tokens, items[member + 1])
    tokens.reject_repeats([owner, column], items.at[member], "{} is in its set twice. Remove one.")
    start = np.searchsorted(owner, np.arange(len(kind) + 1))
    named = mask(label + 1, len(items))
    sets = []
    for k, at in enumerate(kind.tolist()):
        name = tokens.word(items.at[at - 1]) if named[at] else b"sos%d" % k
        part = slice(start[k], start[k + 1])
        sets.append(OrderedSet(name, int(tokens.word(items.at[at])[1:]), column[part], weight[part]))
    return tuple(sets)

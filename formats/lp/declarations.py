"""Read what the sections after the rows say of the variables."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats, Indices, mask
from formats.lp.expressions import signed_numbers
from formats.lp.lexer import LpTokens, Symbol, is_relation
from formats.lp.sections import Items
from formats.problem import OrderedSet, Variables
from formats.rewrites.refusals import with_infinities


def split_free(tokens: LpTokens, items: Items) -> tuple[Items, Indices]:
    """The items of Bounds without the statements `x free`, and the tokens of those variables."""
    word = np.flatnonzero((items.symbol == Symbol.NAME) & (items.near(-1) == Symbol.NAME))
    word = word[(tokens.keywords(items.at[word]) == b"FREE") & ~is_relation(items.near(1)[word])]
    return items.without(word, word - 1), items.at[word - 1]


def set_bounds(tokens: LpTokens, items: Items, free: Indices, column_of: Indices, variables: Variables) -> None:
    """Set the variables' bounds in place, from the items of Bounds and the tokens of the free variables."""
    at, value, sets_lower, sets_upper = _read_bounds(tokens, items)
    impossible = (sets_lower & (value == np.inf)) | (sets_upper & (value == -np.inf))
    tokens.reject(impossible, at, "The bound on {} leaves it no finite value (1e20 and above is infinite).")
    for side, applies, infinity in ((variables.lower, sets_lower, -np.inf), (variables.upper, sets_upper, np.inf)):
        token = np.append(at[applies], free)
        new = np.append(value[applies], np.full(len(free), infinity))
        order = np.argsort(token, kind="stable")  # the file's, so that the last bound stays
        side[column_of[token[order]]] = new[order]
        overridden = side[column_of[token]] != new
        tokens.warn(token[overridden], "{} is bounded twice on one side. rcli takes the last bound.")
    has_lower = mask(column_of[np.append(at[sets_lower], free)], len(variables))
    tokens.warn(
        at[sets_upper & (value < 0) & ~has_lower[column_of[at]]],
        "{} has a negative upper bound and no lower one. Like most solvers, rcli keeps the lower bound 0, "
        "which is infeasible. Write `-inf <=` before it if it has none.",
    )


def _read_bounds(tokens: LpTokens, items: Items) -> tuple[Indices, Floats, Flags, Flags]:
    """For each relation: its variable's token, its number, and whether that is a lower bound and an upper one."""
    relation = np.flatnonzero(is_relation(items.symbol))
    before = items.near(-1)[relation]
    after = items.near(1)[relation]
    name_first = (before == Symbol.NAME) & (after == Symbol.NUMBER)
    number_first = (before == Symbol.NUMBER) & (after == Symbol.NAME)
    message = "A bound reads `x <= 5`, `1 <= x <= 5` or `x free`. Check {}."
    tokens.reject(~name_first & ~number_first, items.at[relation], message)
    name = np.where(name_first, relation - 1, relation + 1)
    number = np.where(name_first, relation + 1, relation - 1)
    # A name may stand between two relations. Every other item belongs to exactly one.
    uses = np.bincount(np.concatenate([relation, name, number]), minlength=len(items))
    is_name = items.symbol == Symbol.NAME
    tokens.reject(np.where(is_name, (uses == 0) | (items.sign != 0), uses != 1), items.at, message)

    value = with_infinities(signed_numbers(tokens, items[number], infinite=True))
    symbol = items.symbol[relation]
    fixes = symbol == Symbol.EQ
    name_is_below = (symbol == Symbol.LE) == name_first
    return items.at[name], value, fixes | ~name_is_below, fixes | name_is_below


def set_integers(
    tokens: LpTokens, integers: Indices, binaries: Indices, column_of: Indices, variables: Variables
) -> None:
    """Make the variables of these tokens integer or binary, in place. Their bounds must be set already."""
    binary = column_of[binaries]
    upper = variables.upper[binary]
    too_wide = (variables.lower[binary] < 0) | (np.isfinite(upper) & (upper > 1))
    message = "The binary {} has a bound outside 0 and 1, which solvers read in two ways. List it under General."
    tokens.reject(too_wide, binaries, message)
    variables.integer[column_of[integers]] = True
    variables.integer[binary] = True
    variables.upper[binary] = np.minimum(upper, 1)


def listed_names(tokens: LpTokens, items: Items) -> Indices:
    """The tokens of a section that is a list of variables."""
    tokens.reject((items.symbol != Symbol.NAME) | (items.sign != 0), items.at, "Expected a variable's name, not {}.")
    return items.at


def set_members(items: Items) -> Indices:
    """The positions of the `x:` in each `x: weight` of the SOS section."""
    return np.flatnonzero((items.symbol == Symbol.LABEL) & (items.near(1) == Symbol.NUMBER))


def read_ordered_sets(tokens: LpTokens, items: Items, column_of: Indices) -> tuple[OrderedSet, ...]:
    """The sets of the SOS section, each `[name:] S1:: x:1 y:2`."""
    member = set_members(items)
    kind = np.flatnonzero((items.symbol == Symbol.LABEL) & (items.near(1) == Symbol.COLON))  # `S1:` and a second colon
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

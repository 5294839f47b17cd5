"""Read a sidecar's names as a CVXPY user means them: the name of an array stands for all its entries."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import mask
from formats.names import encoded
from rcli.from_cvxpy.leaves import ZERO, Leaf, free_labels
from rcli.from_cvxpy.unlabelled import with_tables_of_free_entries
from rcli.resolve.select import Names, ParameterNames
from rcli.sidecar.names import STAGE, Pattern, Regex
from rcli.sidecar.spec import Item, Limit, Sidecar
from rcli.sidecar.tree import Node

Families = dict[str, list[str]]  # the labels for which a name stands


def families_of(leaves: list[Leaf]) -> Families:
    """A name stands for all leaves that have it, and an entry of a symmetric matrix for its mirror image."""
    families: Families = {}
    for leaf in leaves:
        own = dict(zip(leaf.positions.tolist(), leaf.free_labels, strict=True))
        for name in {leaf.name, leaf.node.name()}:
            families.setdefault(name, []).extend(own.values())
        for label, source in zip(leaf.labels, leaf.source.tolist(), strict=True):
            if source != ZERO and own[source] != label:
                families[label] = [own[source]]
    return families


def spelled_out(nodes: list[Node], families: Families) -> list[Node]:
    return [each for node in nodes for each in _members(node, families)]


def with_entries(sidecar: Sidecar, variables: list[Leaf], parameters: list[Leaf]) -> Sidecar:
    if sidecar.parameters is not None:
        raise sidecar.node.error("A CVXPY problem brings its own parameters. Remove `parameters:` from the top.")
    of_variables = families_of(variables)
    of_parameters = families_of(parameters)
    users = Names(encoded(free_labels(variables)), "variable")

    def users_own(nodes: list[Node]) -> list[Node]:
        """Here no pattern may reach a helper variable."""
        found = []
        for node in nodes:
            members = _members(node, of_variables)
            if STAGE not in node.text():
                members = [_named(node, name.decode()) for name in users.names[users.all(members)]]
            found += members
        return found

    def item_with_entries(item: Item) -> Item:
        _refuse_signed_data(item)
        selectors = replace(
            item,
            parameters=spelled_out(item.parameters, of_parameters),
            implemented=users_own(item.implemented),
            variables=item.variables and spelled_out(item.variables, of_variables),
            bounds={side: spelled_out(nodes, of_variables) for side, nodes in item.bounds.items()},
        )
        tables = with_tables_of_free_entries(item, parameters)
        return replace(selectors, history=tables.history, covariance=tables.covariance)

    adjustable = [
        replace(
            each,
            variables=users_own(each.variables),
            observes=each.observes and spelled_out(each.observes, of_parameters),
        )
        for each in sidecar.adjustable
    ]
    limits = [_limit(limit, of_parameters) for limit in sidecar.limits]
    return replace(sidecar, items=list(map(item_with_entries, sidecar.items)), adjustable=adjustable, limits=limits)


def selected(sidecar: Sidecar, parameters: list[Leaf]) -> list[Leaf]:
    """Those of which some item selects an entry."""
    labels = encoded(free_labels(parameters))
    nodes = [node for item in sidecar.items for node in item.parameters]
    if nodes and not len(labels):
        raise nodes[0].error(f"The problem has no Parameter, so none is called '{nodes[0].text()}'.")
    used = mask(ParameterNames(labels).all(nodes), len(labels))
    return [leaf for leaf in parameters if used[leaf.positions].any()]


def _named(node: Node, label: str) -> Node:
    return Pattern(label, node.path, node.line, node.key)


def _members(node: Node, families: Families) -> list[Node]:
    if isinstance(node, Regex) or node.text() not in families:
        return [node]
    return [_named(node, label) for label in families[node.text()]]


def _limit(limit: Limit, families: Families) -> Limit:
    counts = [len(_members(node, families)) for node in limit.labels]
    return replace(limit, labels=spelled_out(limit.labels, families), weights=np.repeat(limit.weights, counts).tolist())


def _refuse_signed_data(item: Item) -> None:
    """CVXPY moves terms across an inequality, so the sign that a row's number has is not the user's."""
    has_signs = item.entries or item.directions or item.exports or item.history or item.covariance
    if has_signs and (item.selects or not item.parameters):
        raise item.node.error(
            "In a CVXPY problem, tables, `entries`, `directions` and exports can't address the numbers of a "
            "constraint. Make that data a Parameter, and select it with `parameters`."
        )

"""Point out the constants of zero that an offer passes over."""

from __future__ import annotations

from dataclasses import replace

from rcli.proposal.offer import Offer, counted


def noting_zeros(offer: Offer, zeros: int) -> Offer:
    """An offer for constants, of which so many are zero. Only the user can say that they are exact."""
    if not zeros:
        return offer
    note = (
        f"{offer.note} `relative` can't move the {counted(zeros, 'constant')} of zero. "
        "`rcli inspect` warns of that, and gives an item that can."
    )
    return replace(offer, note=note)

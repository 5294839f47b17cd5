"""Say in a sentence what the robust plan buys, against planning again as one learns."""

from __future__ import annotations

from typing import NamedTuple

from scipy.special import bdtr

from rcli.model.rates import INTERVAL_CONFIDENCE
from rcli.runtime.simulation_types import Difference, PlayedPlan

_SAME = 1e-6  # of the objective's size


class Verdict(NamedTuple):
    worth_it: bool | None  # None where it rests on what a failure or a bad case costs the user
    sentence: str


def verdict(robust: PlayedPlan, nominal: PlayedPlan, paired: Difference, sense: float) -> Verdict:
    rates = f"{_percent(robust['failure_rate'])} of the samples, against {_percent(nominal['failure_rate'])}"
    rates += " for the nominal plan"
    fails_less = _is_significant(paired["nominal_fails_alone"], paired["fails_alone"])
    if _is_significant(paired["fails_alone"], paired["nominal_fails_alone"]):
        return Verdict(False, f"The robust plan is NOT worth its price: it fails in {rates}.")
    if paired["mean"] is None or paired["interval"] is None or nominal["mean"] is None:
        return Verdict(None, f"The robust plan fails in {rates}. Too few samples suit both plans to compare costs.")

    noise = _SAME * abs(nominal["mean"])
    least_loss, most_loss = sorted(sense * end for end in paired["interval"])
    is_dearer = least_loss > noise
    is_cheaper = most_loss < -noise
    amount = _amount(paired["mean"], nominal["mean"])
    price = f"is {'worse' if sense * paired['mean'] > 0 else 'better'} by {amount} on average"
    is_unclear = not (is_dearer or is_cheaper) and max(-least_loss, most_loss) > noise
    if is_unclear:
        price += ", though that may be chance"
    elif not (is_dearer or is_cheaper):
        price = "is as good on average"
    if fails_less:
        sentence = f"The robust plan fails in {rates}. Where both hold, it {price}."
        return Verdict(None if most_loss > noise else True, sentence)

    assert robust["worst"] is not None and nominal["worst"] is not None
    gain_at_worst = sense * (nominal["worst"] - robust["worst"])
    if is_cheaper:
        return Verdict(True, f"The robust plan {price}, and fails about as often as the nominal plan.")
    if gain_at_worst > noise:
        no_safer = "It fails about as often as the nominal plan."
        at_worst = _amount(gain_at_worst, nominal["worst"])
        return Verdict(None, f"The robust plan {price}. {no_safer} Its worst outcome is better by {at_worst}.")
    if paired["nominal_fails_alone"] > paired["fails_alone"]:
        return Verdict(None, f"The robust plan {price}. It fails in {rates}, which may be chance. Use more samples.")
    if not is_dearer:
        return Verdict(None, f"The robust plan {price}. It fails about as often as the nominal plan.")
    return Verdict(
        False,
        f"In these samples the robust plan is NOT worth its price: it {price}, and the nominal plan fails no more "
        "often and is no worse at worst.",
    )


def _is_significant(wins: int, losses: int) -> bool:
    """The sign test: whether a fair coin would rarely lose so seldom."""
    return wins > 0 and bool(bdtr(losses, wins + losses, 0.5) <= (1 - INTERVAL_CONFIDENCE) / 2)


def _percent(share: float | None) -> str:
    return f"{100 * (share or 0):.3g} %"


def _amount(change: float, base: float) -> str:
    amount = f"{float(f'{abs(change):.4g}'):,.10g}"
    return f"{amount} ({_percent(abs(change / base))})" if abs(change) < abs(base) else amount

"""Why `method: tight` left a cone with the paper's form."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array
from rcli.counterpart.methods import tight
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.protection import Protection


def fallback_reasons(protection: Protection, traits: Traits) -> Array:
    """For each target, a clause; empty where it didn't fall back. A linear row's form is exact, so it never does."""
    fell_back = (protection.asked_method == "tight") & (protection.method == "paper") & (traits.cone != "lp")
    reasons = np.full(len(traits), "", object)
    if not fell_back.any():
        return reasons
    fits = np.any([form.fits(traits) for form in tight.EXACT_FORMS], axis=0)
    small = tight.exact_forms(traits, fell_back) >= 0
    too_large = np.any([form.too_large(traits) for form in tight.FORMS], axis=0)
    causes = {
        "a `center` is given": traits.custom_center,
        "the exact form can't give the stated risk on a set this small": small,
        "only the paper's form has a good bound under `distribution: any`": traits.paper_only,
        "a better form would be too large": fits | too_large,
    }
    otherwise = "no better form keeps the class of this cone on this set"
    reasons[fell_back] = np.select([flags[fell_back] for flags in causes.values()], list(causes), otherwise)
    return reasons

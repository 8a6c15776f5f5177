"""Why a reproduced figure is more than three errors from the printed one."""

import re
from typing import NamedTuple

from .cells import Cell


class Cause(NamedTuple):
    """`pattern` is matched against "row | column | sign of ours minus theirs"."""

    pattern: str
    text: str

    def explains(self, cell: Cell) -> bool:
        return bool(
            re.search(
                self.pattern, f"{cell.row} | {cell.column} | {'+' if cell.distance > 0 else '-'}"
            )
        )


_READING = Cause(
    r"^absolute",
    "Our default takes C from |y|. That threshold is higher than the signed one, so fewer rows are "
    "damped, and the spread is smaller and the power higher than printed.",
)

CAUSES: dict[str, list[Cause]] = {
    "lad_tables_2_and_3": [
        Cause(
            r"\| coverage \| \+",
            "Our intervals use the corrected variance and a robust bandwidth. With the paper's own "
            "formula, in the last column, the printed coverage comes back.",
        )
    ],
    "lad_table_4": [
        Cause(
            r"φ = 0\.1, ",
            "At φ = 0.1 the filter is nearly a delay, and roots at ±1 fit about as well, through"
            " the recursion's start-up alone. Mean and spread depend on how often a search ends"
            " there. Our search sets such ends aside, and the random starts rarely reach the very"
            " edge.",
        ),
        Cause(
            r"φ = 0\.9, n = 500, our",
            "The paper reports 347 of these 1000 estimates at exactly 1, which happens to be near"
            " 0.9. Our search sets that end aside, and where no other is near the truth it lands"
            " far off.",
        ),
        Cause(
            r"\| -$",
            "The printed mean and spread are inflated by estimates piled up at 1, which the paper "
            "itself notes. Ours are nearer the truth.",
        ),
    ],
    "rank_table_1": [
        Cause(
            r"van-der-waerden \| -",
            "These are integrals, not simulations. The tests confirm ours by a separate quadrature,"
            " so the printed column is slightly high, increasingly so near the Gaussian.",
        )
    ],
    "rank_tables_2_and_3": [
        Cause(
            r"n = 500, .* \| sd \|",
            "At n = 500 fewer than one fit in a thousand ends in a distant basin, and one such fit "
            "can raise the spread of 1000 estimates by half. A sample without one shows no sign of "
            "that in its Monte Carlo error.",
        )
    ],
    "rank_table_4": [
        Cause(
            r"n = 5000 ",
            "The printed excess at order 5 comes from searches that miss the minimum there. With"
            " `search=RandomStarts(1000, 12)` much of it reappears; our search finds the true"
            " order more often.",
        ),
    ],
    "self_weighted_table_1": [
        Cause(
            r"cauchy.* \| ar\.L1 ",
            "Under Cauchy noise the slope's spread depends strongly on C, and the printed figures"
            " lie between our two readings of it. The paper does not say enough to settle which it"
            " used.",
        ),
        Cause(
            r"^signed.*mean se|const mean se",
            "We leave the two residuals that are fitted exactly out of f(0), which raises a"
            " standard error by about 4% at n = 200, and the paper does not give its bandwidth in"
            " full. A mean standard error has a tiny Monte Carlo error, so that is flagged.",
        ),
        _READING,
    ],
    "self_weighted_table_2": [
        Cause(
            r"cauchy",
            "Under Cauchy noise the printed power lies between our readings of the weights, as the "
            "spread does in Table 1.",
        ),
        _READING,
        Cause(
            r"^signed.*\| \+",
            'The "summed" rows, which compare the sum of the lags with C, come closer to the print '
            "here. The paper's simulation may have damped rows in that way.",
        ),
        Cause(
            r"^summed.*\| -",
            "Our standard errors leave the residuals that are fitted exactly out of f(0). That"
            " makes them a few percent larger, and the power lower.",
        ),
    ],
    "tail_trimmed_tables_1_to_3": [
        Cause(
            r"^pareto 0\.75.*\| -$|ltts \| .* sd \| -",
            "The printed spread is inflated by failures of the optimiser, which the paper itself "
            "blames for outlying estimates. Our convex fits are exact, and start the other two.",
        ),
        Cause(
            r"n = 100, slad \| .* sd \| \+",
            "No cause found. It is barely three errors apart, as about one of these 360 cells"
            " should be.",
        ),
    ],
    "hang_seng": [
        Cause(
            r"^lttad, lags 4",
            "The criterion is nearly flat here: at the printed estimates it is 0.001% above the"
            " exact minimum, which ours attain.",
        ),
        Cause(
            r"^ltts.*standard error",
            "The paper does not give its formula for these; the sandwich is ours.",
        ),
        Cause(
            r"^slad", "That paper has 497 closing prices, and the series available to us has 491."
        ),
    ],
    "volumes": [
        Cause(
            r"two-step \| standard error",
            "The printed error uses the paper's uncorrected variance, which is far too small for "
            "noise this close to Gaussian.",
        ),
        Cause(
            r"Microsoft",
            "Our copy of the volumes is not the one that the paper used: even the causal fit "
            "differs in the fourth decimal. The direct fit is ours with Student-t noise.",
        ),
    ],
}

"""A reduced run of the papers' tables."""

from dataclasses import replace

import pytest

from studies import allpass_tables, ar_tables, real_examples
from studies.cells import Cell, Plan
from studies.reproduce import render

# The printed standard errors count the two fitted zeros in f(0). At n = 200, with the logistic
# kernel and a bandwidth of 0.13, each stands at 0.25 / 0.13 where a normal residual averages 0.39.
WITH_ZEROS = 1 / (1 + 2 / 200 * (0.25 / 0.13 / 0.39 - 1))


@pytest.mark.parametrize(
    ("table", "plan", "wanted"),
    [
        (allpass_tables.lad_tables_2_and_3, Plan(share=0.2, longest=500, n_jobs=1), ""),
        (
            ar_tables.self_weighted_table_1,
            Plan(share=0.15, longest=200, n_jobs=1),
            "signed, normal",
        ),
        (
            ar_tables.tail_trimmed_tables_1_to_3,
            Plan(share=0.06, longest=100, n_jobs=1),
            "stable 1.5",
        ),
    ],
)
@pytest.mark.slow(after=1)
def test_reduced_tables_agree_with_the_print(table, plan, wanted):
    """Our own intervals cover better than the printed ones, so that column is left out."""
    cells = [
        replace(cell, ours=cell.ours * WITH_ZEROS) if cell.column.endswith("mean se") else cell
        for cell in table(plan)
        if cell.row.startswith(wanted) and cell.column != "coverage"
    ]
    assert len(cells) >= 18
    # Four errors, since dozens of cells are looked at.
    assert [cell for cell in cells if abs(cell.distance) > 4] == []


@pytest.mark.filterwarnings("ignore::nongauss.NongaussWarning")
@pytest.mark.parametrize("example", [real_examples.hang_seng, real_examples.volumes])
def test_real_examples_differ_only_for_known_reasons(example, real_data):
    assert render("", example.__name__, list(example(real_data)))[1] == []


def test_a_distant_cell_is_marked_and_reported():
    near, far = Cell("a", "sd", "0.10", 0.13, 0.01, 0.01), Cell("b", "sd", "0.10", 0.2, 0.01, 0.01)
    text, unexplained = render("Table", "unknown", [near, far])
    assert unexplained == [far]
    assert "| a | 0.10 / 0.13 ± 0.01 |" in text
    assert "**0.10 / 0.20 ± 0.01** (1)" in text

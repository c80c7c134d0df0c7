"""The paper's layout against its published numbers, the scenario files and the manual."""

import re
import shutil
from dataclasses import replace

import pytest
from pipeline.report.made_up import PAPER, ROOT, paper_scenarios

from poisson_bart.base.errors import InputError
from poisson_bart.pipeline.report.comparison import match_published
from poisson_bart.pipeline.report.contents import outputs_of
from poisson_bart.pipeline.report.paper import Paper
from poisson_bart.pipeline.scenarios.scenario import FitSpec

EVERY = [plan for one in paper_scenarios().values() for plan in outputs_of(one, PAPER)]
SHEETS = [plan for plan in EVERY if plan.path.startswith("diagnostics/")]


def test_the_scenarios_give_all_of_the_papers_outputs():
    paths = [plan.path for plan in EVERY]
    assert len(set(paths)) == len(paths)
    assert {f"tables/table_{number:02}" for number in range(1, 35)} <= set(paths)
    assert {f"figures/figure_{number:02}" for number in range(1, 21)} <= set(paths)
    assert len(SHEETS) == 14


def test_every_estimate_that_the_layout_names_is_run():
    for plan in [*PAPER.tables, *PAPER.figures]:
        for key in [*plan.estimates, *getattr(plan, "beside", ())]:
            assert paper_scenarios()[plan.scenario].spec(key), (plan.title, key)


def test_each_published_number_has_a_cell_of_its_own():
    matches = match_published(PAPER)
    assert len({(match.plan.number, match.row.spec.key, match.column) for match in matches}) == 684


def test_a_published_number_without_a_cell_is_an_error(tmp_path):
    folder = shutil.copytree(PAPER.folder, tmp_path / "paper")
    with (folder / "published.csv").open("a") as file:
        file.write("3,table1,step_1d,bart,6,,aae_mean,1\n")
    with pytest.raises(InputError, match="line 686: 0 cells"):
        match_published(Paper.load(folder))


def test_a_users_scenario_may_reuse_a_name_of_the_papers():
    own = replace(paper_scenarios()["maples"], fits=(FitSpec("bart", {}, diagnostics=True),))
    plans = outputs_of(own, PAPER)
    assert not any(plan.number for plan in plans)
    assert {"Intensity", "Comparison", "Errors", "Diagnostics"} <= {plan.title for plan in plans}


def test_the_manual_maps_every_file_to_its_scenario():
    listed = set()
    for line in (ROOT / "docs/paper.md").read_text().splitlines():
        if line.startswith("| `") and (words := re.findall(r"`(\w+)`", line)):
            listed |= {
                (words[0], name) for name in words[1:] if re.match("table_|figure_|bart_", name)
            }
    plans = [*PAPER.tables, *PAPER.figures, *SHEETS]
    assert listed == {(plan.scenario, plan.path.rpartition("/")[2]) for plan in plans}

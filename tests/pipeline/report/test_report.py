"""The comparison, the claims, the page and the snapshot of runs with invented numbers."""

import json
import re
import shutil
from dataclasses import replace

import pytest
from pipeline.report.made_up import PAPER, make_run, number, paper_scenarios, read_rows

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.base.files import write_text
from poisson_bart.pipeline.report.agreement import agreement_item
from poisson_bart.pipeline.report.claims import judge
from poisson_bart.pipeline.report.comparison import match_published, our_value
from poisson_bart.pipeline.report.findings import Findings
from poisson_bart.pipeline.report.report import write_report, write_scenario_page
from poisson_bart.pipeline.report.snapshot import write_snapshot
from poisson_bart.pipeline.results import Results

LEFT_OUT = {"earthquakes": "It was left out. Run: snakemake download_earthquakes all"}


def reported(folder, **options):
    results = make_run(folder, **options)
    write_report(results, PAPER)
    return results


def page_of(results):
    return (results.folder / "report.html").read_text()


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return reported(tmp_path_factory.mktemp("full"))


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    return reported(tmp_path_factory.mktemp("quick"), shorten=50, left_out=LEFT_OUT)


def test_the_comparison_is_the_published_file_with_two_more_columns(full):
    ours, published = read_rows(full.folder / "comparison.csv"), read_rows(PAPER.published)
    assert list(ours[0]) == [*published[0], "ours", "note"]
    assert [{key: row[key] for key in published[0]} for row in ours] == published
    assert all(float(row["ours"]) > 0 and "QUICK" not in row["note"] for row in ours)
    assert all(("Stand-in" in row["note"]) == row["scenario"].startswith("step_") for row in ours)


@pytest.mark.parametrize(
    ("published", "estimate", "setting"),
    [
        ("1,12,quadrats=100,rps", "bart_m12_i100000", "quadrats=100"),
        ("3,5,,d_lpo", "bart_m5_i200000", ""),
        ("4,7,away_from_jumps,rise_median", "bart_m7_i200000", "away_from_jumps"),
        ("8,,bandwidth=0.047 lcv,aae", "kernel_lcv_uniform", ""),
        ("9,,grid=20,rise", "lgcp_20", ""),
        ("11,,bandwidth=0.08,aae", "kernel_0.08_none", ""),
        ("16,5,x4,rules_per_tree", "bart_m5_i100000", "x4"),
        ("20,,bins=64,aae", "haar_fisz_64", "quadrats=10"),
        ("21,10,quadrats=225,d_g", "bart_m10_i200000", ""),
        ("23,,bandwidth=0.05 lcv quadrats=400,rise", "kernel_lcv_uniform", "quadrats=400"),
        ("25,7,iterations=50000,aae_mean", "bart_m7_i50000", ""),
        ("34,,bandwidth=0.15 lcv,rise", "kernel_lcv_none", ""),
    ],
)
def test_published_rows_get_the_right_number(full, published, estimate, setting):
    (row,) = [
        row
        for row in read_rows(full.folder / "comparison.csv")
        if ",".join(row[key] for key in ("table", "trees", "setting", "metric")) == published
    ]
    assert float(row["ours"]) == pytest.approx(
        number(row["scenario"], estimate, setting, row["metric"]), abs=1e-6
    )
    assert ("With edge correction" in row["note"]) == estimate.endswith("_none")
    assert ("chose 0.0625" in row["note"]) == ("lcv" in estimate)


def test_published_values_change_none_of_our_numbers(full, tmp_path):
    folder = shutil.copytree(PAPER.folder, tmp_path / "paper")
    write_text(
        folder / "published.csv", re.sub(r"(?m),[-\d.]+$", ",1", PAPER.published.read_text())
    )
    other = Results(shutil.copytree(full.folder, tmp_path / "run"))
    write_report(other, replace(PAPER, folder=folder))
    before, after = (read_rows(run.folder / "comparison.csv") for run in (full, other))
    assert [row | {"value": "1"} for row in before] == after
    assert (full.folder / "claims.csv").read_bytes() == (other.folder / "claims.csv").read_bytes()


def test_the_claims_on_the_papers_own_numbers(tmp_path):
    """Worked out from the printed tables; what the paper does not print is missing."""
    printed = {
        (m.plan.scenario, m.row.spec.key, m.column.setting, m.column.metric): m.record["value"]
        for m in reversed(match_published(PAPER))
    }
    results = make_run(tmp_path, value=lambda *place: float(printed.get(place, "nan")))
    claims = judge(PAPER.claims, {name: Findings(results, name, 1) for name in paper_scenarios()})
    verdicts = {claim.text: claim.verdict for claim in claims if claim.verdict != "Supported"}
    assert verdicts == {
        "That lead remains when the kernel is corrected for edges.": "Not run",
        "The chains converge well.": "Not run",
        # Table 26: 241.82 against 208.74.
        "10,000 iterations do about as well as 100,000 or more.": "Partly supported",
        # Tables 21 and 23: 1.2 against 1.03.
        PAPER.claims[-1]["claim"]: "Partly supported",
    }


@pytest.mark.parametrize(("factor", "near"), [(1.2, 328), (1.3, 0)])
def test_the_opening_picture_counts_only_the_numbers_that_tell(tmp_path, factor, near):
    matches, results = match_published(PAPER), make_run(tmp_path)
    findings = {name: Findings(results, name, 1) for name in paper_scenarios()}
    scaled = [
        replace(match, record=match.record | {"value": our_value(match, findings) / factor})
        for match in matches
    ]
    caption = agreement_item(tmp_path / "a.png", scaled, findings, []).caption
    assert "each of 684" in caption and f" {near} of 328 " in caption


def test_claims_fail_where_bart_loses(tmp_path):
    results = reported(tmp_path, value=lambda _, key, *rest: 0.5 if "bart" in key else 0.1)
    rows = read_rows(results.folder / "claims.csv")
    within_bart = {row["claim"] for row in rows if row["verdict"] != "Not supported"}
    assert within_bart == {
        "Fewer than 10 trees are enough.",
        "10,000 iterations do about as well as 100,000 or more.",
    }
    assert "not run" not in {row["outcome"] for row in rows}


def test_the_page_reads_in_the_papers_order_and_needs_no_network(full):
    page = page_of(full)
    for kind, count in (("table", 34), ("figure", 20)):
        assert list(map(int, re.findall(rf'id="{kind}_(\d+)"', page))) == list(range(1, count + 1))
    assert page.count('id="diagnostics-') == 14
    assert page.count("<caption>Published</caption>") == 34
    order = [page.index(mark) for mark in ('id="agreement"', "<nav>", 'id="claims"')]
    assert order == sorted(order)
    assert page.index('id="claims"') < page.index('id="table_01"')
    assert re.search(r"Seed</dt><dd>77<.*Commit.*Run time.*numba", page, re.DOTALL)
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)', page))
    for link in re.findall(r'href="([^"]*)', page):
        assert f'id="{link[1:]}"' in page if link[0] == "#" else (full.folder / link).is_file()
    assert "QUICK" not in page


def test_a_quick_run_without_earthquakes_says_both(quick):
    rows, page = read_rows(quick.folder / "comparison.csv"), page_of(quick)
    assert all("QUICK RUN" in row["note"] for row in rows)
    for row in rows:
        assert (
            (row["scenario"] == "earthquakes") == (not row["ours"]) == ("Left out" in row["note"])
        )
    top = page[: page.index('id="claims"')]
    assert "QUICK RUN" in top
    assert LEFT_OUT["earthquakes"] in top
    assert "table_19" not in page + (quick.folder / "tables/all_tables.tex").read_text()


def test_users_text_stays_text_on_the_page(tmp_path):
    markup = "<b>{{ 6 * 7 }}</b>"
    own = replace(paper_scenarios()["maples"], name="mine", title=markup, labels=(markup, "y"))
    results = reported(tmp_path, scenarios=[own])
    write_scenario_page(results, "mine", PAPER)
    for page in (page_of(results), (tmp_path / "scenarios/mine/report.html").read_text()):
        assert markup not in page
        assert "&lt;b&gt;{{ 6 * 7 }}&lt;/b&gt;" in page
        assert 'id="claims"' not in page


def test_a_study_joins_the_page_when_it_exists(full, tmp_path):
    results = Results(shutil.copytree(full.folder, tmp_path / "run"))
    items = [{"title": "Wins", "caption": "Over 20 patterns.", "file": "wins.csv"}]
    section = {"title": "Many patterns", "paragraphs": ["How it was run."], "items": items}
    write_text(results.folder / "study/section.json", json.dumps(section))
    write_text(results.folder / "study/wins.csv", "method,aae\nkernel,123.456\n")
    write_report(results, PAPER)
    assert re.search(r"Many patterns.*>kernel</td><td>123\.5<", page_of(results), re.DOTALL)
    assert "Many patterns" not in page_of(full)


def test_the_snapshot_replaces_its_own_files_and_no_others(full, tmp_path):
    write_text(tmp_path / "study/summary.csv", "kept")
    write_text(tmp_path / "figures/old.png", "stale")
    write_snapshot(full, PAPER, tmp_path)
    assert (tmp_path / "study/summary.csv").read_text() == "kept"
    assert not (tmp_path / "figures/old.png").exists()
    assert len(list(tmp_path.glob("tables/table_*"))) == 68
    assert read_rows(tmp_path / "comparison.csv") == read_rows(full.folder / "comparison.csv")
    assert "Seed: 77" in (tmp_path / "README.md").read_text()


def test_only_a_small_snapshot_of_a_full_run_is_written(full, quick, tmp_path):
    target = tmp_path / "snapshot"
    with pytest.raises(InputError, match="quick"):
        write_snapshot(quick, PAPER, target)
    coal = [paper_scenarios()["coal"]]
    with pytest.raises(InputError, match="download_earthquakes"):
        write_snapshot(reported(tmp_path / "a", scenarios=coal, left_out=LEFT_OUT), PAPER, target)
    with pytest.raises(InputError, match="lacks 684"):
        write_snapshot(reported(tmp_path / "b", scenarios=coal), PAPER, target)
    write_text(target / "study/large.csv", "x" * 3_000_000)
    with pytest.raises(LimitError, match="under 3,000,000"):
        write_snapshot(full, PAPER, target)
    assert [path.name for path in target.iterdir()] == ["study"]

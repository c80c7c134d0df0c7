"""Tables as CSV and as LaTeX."""

import csv
import io
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pipeline.report.made_up import PAPER, ROOT, make_run, number, paper_scenarios

from poisson_bart.pipeline.report.contents import outputs_of
from poisson_bart.pipeline.report.findings import Findings
from poisson_bart.pipeline.report.latex import document, escape, table_latex
from poisson_bart.pipeline.report.plain_text import field, table_csv
from poisson_bart.pipeline.report.plans import Column, TablePlan
from poisson_bart.pipeline.report.table import Heading, Table, rounded
from poisson_bart.pipeline.report.tabulate import fill_table, headings_of

AWKWARD = '[1] 50% of $x_1^2$ & #{a} ~ \\relax <b>|"é ñ Ł ß λ 地震\n\n'


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    results, filled = make_run(tmp_path_factory.mktemp("run")), {}
    for name, scenario in paper_scenarios().items():
        findings = Findings(results, name, shorten=10)
        for plan in outputs_of(scenario, PAPER):
            if isinstance(plan, TablePlan):
                filled[plan.path] = fill_table(plan, findings)
    return filled


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table_csv(table))))


def test_the_corrected_kernel_stands_beside_the_papers(tables):
    rows = rows_of(tables["tables/table_13"])
    assert [(row["bandwidth"], row["edge"], float(row["aae"])) for row in rows] == [
        ("0.0625 (LCV)", edge, pytest.approx(number("sparse_5d", f"kernel_lcv_{edge}", "", "aae")))
        for edge in ("none", "uniform")
    ]


def test_every_table_has_distinct_columns_and_carries_its_caveats(tables):
    for table in tables.values():
        assert len({heading.name for heading in table.headings}) == len(table.headings)
        for text in [table_latex(table), *(row["note"] for row in rows_of(table))]:
            assert "QUICK RUN" in text
            assert ("Stand-in" in text) == table.caption.startswith("Steps in")


def test_bart_and_baselines_share_the_columns_of_errors(tables):
    rows = {row["method"]: row for row in rows_of(tables["scenarios/coal/tables/errors"])}
    bart, haar_fisz = rows["BART, 8 trees, 200,000 iterations"], rows["Haar-Fisz, 128 bins"]
    assert float(bart["aae"]) == pytest.approx(
        number("coal", "bart_m8_i200000", "quadrats=10", "aae_mean")
    )
    assert float(haar_fisz["aae"]) == pytest.approx(
        number("coal", "haar_fisz_128", "quadrats=10", "aae")
    )
    assert haar_fisz["aae_median"] == ""


@pytest.mark.parametrize("path", ["tables/table_09", "tables/table_30"])
def test_the_rhat_of_the_lgcp_is_not_called_the_papers(tables, path):
    def head(latex):
        return latex[latex.index(r"\toprule") : latex.index(r"\midrule")]

    reference = (ROOT / f"results/reference/{path}.tex").read_text()
    assert head(table_latex(tables[path])) == head(reference)
    assert tables[path].headings[-1] == Heading("rhat_max", "R-hat", "greatest")


def test_only_the_plan_changes_a_heading():
    columns = [Column("divergences"), Column("rhat_max")]
    assert headings_of([], columns)[-1] == Heading("rhat_max", "The paper's R-hat", "greatest")
    assert headings_of([], [Column("rhat_max", heading="R-hat")]) == [
        Heading("rhat_max", "R-hat", "greatest")
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles_whatever_its_text(tables, tmp_path):
    rows = [[AWKWARD, -1.5], ["*" + AWKWARD, None], [AWKWARD, float("-inf")]]
    awkward = Table("", AWKWARD, [Heading("a", "Axis"), Heading("d_g", "D_g")], rows, 1)
    files = []
    for place, table in enumerate([*tables.values(), awkward], start=1):
        (tmp_path / f"table_{place}.tex").write_text(table_latex(table), encoding="ascii")
        files.append((place, f"table_{place}"))
    (tmp_path / "all.tex").write_text(document(files))
    command = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=nonstopmode",
        "-no-shell-escape",
        "all.tex",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout


def test_latex_escapes():
    assert escape("5% of x_1 \\ é λ") == r"5\% of x\_1 \textbackslash{} \'{e} (U+03BB)"


@pytest.mark.parametrize("text", ["=1+1", "+1+1", "-1+1", "@A1", "\t=1"])
def test_text_is_no_formula_in_a_spreadsheet(text):
    assert field(text) == "'" + text
    assert field("-339.7") == field(-339.7) == "-339.7"


@settings(derandomize=True, database=None)
@given(st.lists(st.floats(-1e12, 1e12, allow_subnormal=False), min_size=1, max_size=5))
def test_rounding_keeps_three_digits_of_a_columns_largest_number(values):
    tolerance = 0.0051 * max(map(abs, values))
    assert [float(text) for text in rounded(values)] == pytest.approx(values, abs=tolerance)

"""The examples on the pages about simulation, baselines and measures run."""

import pytest
from doc_examples import run_page


@pytest.mark.parametrize("page", ["baselines", "measures", "simulation"])
def test_the_examples_print_numbers(page, tmp_path, capsys):
    run_page(f"docs/{page}.md", tmp_path)
    printed = capsys.readouterr().out
    assert any(character.isdigit() for character in printed)
    assert "nan" not in printed

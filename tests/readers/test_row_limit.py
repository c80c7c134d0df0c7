"""Every format has the limit on rows that an array has."""

import numpy as np
import pandas as pd
import pytest
import shapely
from gis_files import layer, save, scatter

from poisson_bart.base.errors import LimitError
from poisson_bart.domain import limits
from poisson_bart.readers import load_pattern, load_tables
from poisson_bart.readers.formats import delimited, workbook

TABLES = ["array", "frame", "mapping", "csv", "csv.gz", "csv.zip", "xlsx", "parquet"]
SHAPES = ["geoframe", "multipoint", "geojson", "gpkg", "shp", "geo.parquet"]


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_EVENTS", 40)


def made(form, count, folder):
    points, path = scatter(count, (0, 0), (1, 1)), folder / f"rows{count}.{form}"
    frame, shapes = pd.DataFrame(points, columns=["x1", "x2"]), layer(points, "EPSG:32632")
    held = {"array": points, "frame": frame, "mapping": frame.to_dict("list"), "geoframe": shapes}
    held["multipoint"] = shapely.MultiPoint(points)
    if form in held:
        return held[form]
    if form in SHAPES:
        return save(shapes, path)
    {"xlsx": frame.to_excel, "parquet": frame.to_parquet}.get(form, frame.to_csv)(path, index=False)
    return path


def refused(count):
    words = f"{count} rows are more than the limit of 40; use a part of the data"
    return pytest.raises(LimitError, match=f": {words}$")


@pytest.mark.parametrize("form", TABLES + SHAPES)
def test_events(tmp_path, form):
    assert load_pattern(made(form, 40, tmp_path)).events.total == 40
    for count in (41, 400):
        with refused(count):
            load_pattern(made(form, count, tmp_path))


@pytest.mark.parametrize("form", TABLES)
def test_presences_and_background(tmp_path, form):
    most, more = made(form, 40, tmp_path), made(form, 41, tmp_path)
    assert np.shape(load_tables(most, most).background) == (40, 2)
    for pair in ((most, more), (more, most)):
        with refused(41):
            load_tables(*pair)


def test_titles_comments_and_blank_lines_are_no_rows(tmp_path):
    (path := tmp_path / "a.csv").write_text("A title\n\nx\n# a remark\n" + "0.5\n" * 40 + "\n\n")
    assert load_pattern(path, "0:1").events.total == 40


@pytest.mark.parametrize(("form", "reader"), [("csv", delimited), ("xlsx", workbook)])
def test_far_too_many_rows_are_not_read_first(tmp_path, monkeypatch, form, reader):
    monkeypatch.delattr(reader, "gather")
    with refused(400):
        load_pattern(made(form, 400, tmp_path))

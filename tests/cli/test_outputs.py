"""An output is what its name says."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from gis_files import layer, save, scatter

import poisson_bart
from poisson_bart.cli.main import main

POINTS = scatter(60, (500_000, 5_000_000), (500_100, 5_000_200))
HALVES = shapely.box([500_000, 500_050], 5_000_000, [500_050, 500_100], 5_000_200)
READERS = {
    **dict.fromkeys([".csv", ".txt", "", ".csv.gz", ".csv.xz"], pd.read_csv),
    **dict.fromkeys([".gpkg", ".GeoJSON"], geopandas.read_file),
    ".tsv": pd.read_table,
    ".parquet": pd.read_parquet,
    ".xlsx": pd.read_excel,
    ".json": pd.read_json,
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, events = tmp_path_factory.mktemp("outputs"), pd.DataFrame(POINTS, columns=["x", "y"])
    options = {"columns": "y,x", "crs": 32632, "trees": 2, "iterations": 20, "progress": False}
    with pytest.warns(poisson_bart.PoissonBartWarning):
        fit = poisson_bart.fit(events, shapely.union_all(HALVES), prior="paper", **options)
    fit.save(folder / "fit.npz")
    events.to_csv(folder / "points.csv", index=False)
    save(layer(HALVES, 32632, name=["=west", "east"]), folder / "halves.gpkg")
    return folder, fit


def run(folder, *words):
    return main([str(folder / it) if "." in it and it[0] != "-" else it for it in words])


@pytest.mark.parametrize("suffix", READERS)
def test_each_format_holds_the_same_rows(made, tmp_path, suffix):
    (folder, fit), out = made, tmp_path / f"out{suffix}"
    for places in ("points.csv", "halves.gpkg"):
        assert run(folder, "predict", "fit.npz", places, "--overwrite", f"--out={out}") == 0
        table, is_map = READERS[suffix](out), READERS[suffix] is geopandas.read_file
        if places == "points.csv":
            assert table["mean"].to_numpy() == pytest.approx(fit.mean(POINTS[:, ::-1]))
            assert not is_map or np.allclose(table.get_coordinates(), POINTS, rtol=1e-12)
        else:
            assert table.expected.sum() == pytest.approx(fit.expected_count().mean())
            assert table.name[0].lstrip("'") == "=west"
            assert not is_map or (
                shapely.equals(table.geometry, HALVES).all() and table.crs == 32632
            )


@pytest.mark.parametrize("name", ["a.tif", "a.nc", "a.shp", "a.png", "a.xls", "a.gpkg.gz"])
def test_a_format_that_cannot_be_written_is_refused(made, capsys, name):
    assert run(made[0], "predict", "fit.npz", "points.csv", "--out", name) == 2
    assert "cannot write ." in capsys.readouterr().err
    assert not (made[0] / name).exists()


def test_patterns_are_points_but_scores_are_not(made, tmp_path, capsys):
    out = tmp_path / "a.gpkg"
    assert run(made[0], "compare", "points.csv", f"--out={out}") == 2
    assert "no places on a map" in capsys.readouterr().err
    assert run(made[0], "simulate", "fit.npz", "--patterns", "2", f"--out={out}") == 0
    drawn = geopandas.read_file(out)
    assert set(drawn.pattern) == {1, 2}
    assert drawn.within(shapely.union_all(HALVES)).all()

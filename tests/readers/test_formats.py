"""A format that is not read is named, and a workbook or an archive is read as it states."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from gis_files import layer, raster, said, save, scatter, warned

from poisson_bart.base.errors import InputError
from poisson_bart.readers import load_pattern

POINTS = scatter(9, (10, 50), (11, 51))


def written(path):
    """By the library that users have for it, where there is one here."""
    frame, image = pd.DataFrame(POINTS, columns=["x", "y"]), np.ones((4, 4), "u1")
    rasters = {
        ".img": "HFA",
        ".bil": "EHdr",
        ".png": "PNG",
        ".sdat": "SAGA",
        ".grd": "GSAG",
        ".jp2": "JP2OpenJPEG",
    }
    writers = {
        ".dta": frame.to_stata,
        ".feather": frame.to_feather,
        ".pkl": frame.to_pickle,
        ".html": frame.to_html,
    }
    if path.suffix in rasters:
        raster(path, image, (10, 50, 11, 51), driver=rasters[path.suffix])
    elif path.suffix in writers:
        writers[path.suffix](path)
    elif path.suffix in (".npy", ".npz"):
        (np.save if path.suffix == ".npy" else np.savez)(path, POINTS)
    elif path.suffix == ".json":
        frame.to_json(path, orient="records")
    else:
        save(layer(POINTS, 4326), path.with_suffix(".shp") if path.suffix == ".dbf" else path)
    return path


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        *(
            (f"a.{suffix}", None, what)
            for suffix, what in {
                **{
                    "img": "Erdas",
                    "bil": "binary grid",
                    "png": "PNG",
                    "sdat": "SAGA",
                    "grd": "Surfer",
                },
                **{
                    "jp2": "JPEG 2000",
                    "dta": "Stata",
                    "feather": "Feather",
                    "pkl": "pickle",
                    "html": "web page",
                },
                **{
                    "npy": "NumPy",
                    "npz": "NumPy",
                    "json": "JSON",
                    "gml": "GML",
                    "gpx": "GPX",
                    "tab": "MapInfo",
                },
                **{
                    "mif": "MapInfo",
                    "dxf": "CAD",
                    "gdb": "geodatabase",
                    "dbf": "shapefile",
                    "ods": "OpenDocument",
                },
            }.items()
        ),
        ("a.rds", gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "R's data"),
        ("a.dat", b"GRIB\0\0\0\2", "GRIB"),
        ("a.hdf", b"\x0e\x03\x13\x01\0", "HDF4"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "old or encrypted Excel"),
        ("a.json", b'{"type": "Topology", "objects": {}, "arcs": []}', "TopoJSON"),
        ("a.json", b'{"geometryType": "esriGeometryPoint", "features": []}', "Esri"),
        ("a.tif", b'<VRTDataset rasterXSize="4">', "VRT"),
        ("a.csv", '<?xml version="1.0"?><a/>'.encode("utf-16"), "XML"),
    ],
)
def test_a_format_that_is_not_read_is_named_in_every_role(tmp_path, name, content, what):
    path = tmp_path / name
    path.write_bytes(content) if content else written(path)
    roles = [
        {"events": path},
        *({"events": POINTS, it: path} for it in ("window", "exposure", "covariates")),
    ]
    for role in roles:
        with pytest.raises(InputError, match=f"{name}: .*{what}") as caught:
            load_pattern(**role)
        assert "CSV" not in str(caught.value)


def test_a_format_in_the_wrong_role_is_named(tmp_path):
    with pytest.raises(InputError, match="a GeoTIFF, where a table is needed"):
        load_pattern(raster(tmp_path / "a.tif", np.ones((2, 2)), (0, 0, 1, 1)))


@pytest.mark.parametrize("name", ["a.xls", "a.asc", "a.tab", "a.gdb.csv", "a.v1.dat", "a"])
@pytest.mark.parametrize("header", ["x", "GRIB", "north", "ncols"])
def test_text_is_a_table_under_any_name(tmp_path, name, header):
    (path := tmp_path / name).write_text(f"{header}\n1\n2.5\n")
    assert load_pattern(path).points.tolist() == [[1], [2.5]]


@pytest.mark.parametrize(("columns", "first"), [("date", "00:00"), ("date+time", "06:00")])
@pytest.mark.parametrize(("year", "serial"), [(1900, 45292), (1904, 43830)])
def test_a_workbook_counts_days_from_its_own_year(tmp_path, year, serial, columns, first):
    book = openpyxl.Workbook()
    if year == 1904:
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in ["date", "time"], [serial, 0.25], [serial + 3, 0.5]:
        book.active.append(row)
    book.save(path := tmp_path / "a.xlsx")
    window = load_pattern(path, columns=columns).window
    assert window.to_text(0, window.low) == [f"2024-01-01T{first}:00"]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(tmp_path, state):
    book = openpyxl.Workbook()
    for sheet, last in ((book.active, 2), (book.create_sheet("old", 0), 9)):
        for cell in ("x", 1, last):
            sheet.append([cell])
    book["old"].sheet_state, book.active = state, 1
    book.save(path := tmp_path / "a.xlsx")
    assert load_pattern(path).points.max() == load_pattern(path, columns="x").points.max() == 2
    assert "Read the sheet 'Sheet'" in said(load_pattern(path))
    assert load_pattern(path, sheet="old").points.max() == 9


def test_a_sheet_that_is_not_there_is_named(tmp_path):
    (plain := tmp_path / "a.csv").write_text("x\n1\n2\n")
    assert "--sheet" in warned(load_pattern(plain, sheet="May"))
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.write(plain, "a.csv")
    with pytest.raises(InputError, match=r"no 'b\.csv'"):
        load_pattern(path, sheet="b.csv")


@pytest.mark.parametrize("row", [0, 20, 380])
@pytest.mark.parametrize("cells", [('"Old mill', 'Kent"'), ('"', '"'), ('"Mill" lane', '5"')])
def test_quotation_marks_in_gbif_files_are_text(tmp_path, row, cells):
    points = scatter(400, (0, 51), (1, 52))
    rows = [[str(k), "Mill", "Kent", str(y), str(x), "30"] for k, (x, y) in enumerate(points)]
    rows[row][1:3] = cells
    header = ["gbifID", "locality", "stateProvince", "decimalLatitude", "decimalLongitude", "error"]
    with zipfile.ZipFile(memory := io.BytesIO(), "w") as archive:
        archive.writestr("meta.xml", "<archive/>")
        archive.writestr("occurrence.txt", "".join("\t".join(it) + "\n" for it in [header, *rows]))
    (path := tmp_path / "download.zip").write_bytes(memory.getvalue())
    found = load_pattern(path, columns="decimalLongitude,decimalLatitude").points
    np.testing.assert_array_equal(found, points)

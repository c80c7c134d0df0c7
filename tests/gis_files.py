"""Small GIS files, written by the libraries that users write them with."""

import http.server
import threading
import warnings
import zipfile
from contextlib import contextmanager

import geopandas
import numpy as np
import rasterio
import shapely


def scatter(count, low, high, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))


def layer(shapes, crs=None, **attributes):
    shapes = shapely.points(shapes) if np.ndim(shapes) == 2 else shapes
    return geopandas.GeoDataFrame(attributes, geometry=list(shapes), crs=crs)


def save(frame, path, **options):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
        return path
    with warnings.catch_warnings(action="ignore"):
        frame.to_file(path.with_suffix(".shp") if path.suffix == ".zip" else path, **options)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for part in sorted(set(path.parent.glob(f"{path.stem}.*")) - {path}):
                archive.write(part, f"export/{part.name.upper()}")
                archive.writestr(f"__MACOSX/export/._{part.name}", "resource fork")
    return path


def raster(path, values, bounds, crs=None, names=None, **options):
    """`values` are rows from the north, as in an image; `bounds` are west, south, east, north."""
    bands = np.array(values, ndmin=3)
    count, height, width = bands.shape
    west, south, east, north = bounds
    placed = rasterio.Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    layout = {"driver": "GTiff", "dtype": bands.dtype, "transform": placed, "crs": crs, **options}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", width=width, height=height, count=count, **layout) as file,
    ):
        file.write(bands)
        if names:
            file.descriptions = names
    return path


def said(pattern):
    return " ".join(pattern.notes)


def sampled(path, points):
    """What GDAL itself finds at these points."""
    with rasterio.open(path) as file:
        return np.array(list(file.sample(points)))


def warned(pattern):
    return " ".join(pattern.doubts)


def values_of(pattern, covariates=None):
    """Each covariate at the events, as numbers or as labels."""
    found = {it.name: (it, it.at(pattern.points)) for it in covariates or pattern.covariates}
    return {
        name: (np.array(it.classes)[at.astype(int)] if it.classes else at).tolist()
        for name, (it, at) in found.items()
    }


@contextmanager
def listening_server():
    """Its address on loopback, and the paths that it is asked for."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    asked = []
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()

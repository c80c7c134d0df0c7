"""The earthquake download, against a server on loopback."""

from types import SimpleNamespace

import pytest
from pipeline.catalogue_server import CATALOGUE, serving

from poisson_bart.base.errors import PoissonBartError
from poisson_bart.pipeline.jobs import download
from poisson_bart.pipeline.jobs.download import download_catalogue

QUERY = {"starttime": "2020-03-02T09:00:00", "endtime": "2020-04-01", "minmagnitude": 3}


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=waits.append))
    return waits


@pytest.mark.parametrize("first", [(429,), (503,), (503, 429, 503)])
def test_a_busy_service_is_asked_again(tmp_path, first, waits):
    with serving(first=first) as (service, _):
        assert download_catalogue(service, QUERY, tmp_path / "q.csv") == 28
    assert len(waits) == len(first) and waits == sorted(set(waits))


@pytest.mark.parametrize(("status", "tries"), [(400, 1), (404, 1), (429, 4), (503, 4)])
def test_only_a_busy_service_is_asked_again_and_not_for_ever(tmp_path, status, tries):
    with serving(status) as (service, queries), pytest.raises(PoissonBartError, match=str(status)):
        download_catalogue(service, QUERY, tmp_path / "q.csv")
    assert len(queries) == tries


def test_the_catalogue_is_saved_as_it_comes(tmp_path):
    with serving() as (service, queries):
        assert download_catalogue(service, QUERY, tmp_path / "q.csv") == 28
    assert (tmp_path / "q.csv").read_bytes() == CATALOGUE
    always = {"format": "csv", "orderby": "time", "eventtype": "earthquake"}
    assert queries == [{**QUERY, "minmagnitude": "3", **always}]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"status": 204, "body": b""}, "found no earthquakes"),
        ({"body": b"time,mag,place\n"}, "found no earthquakes"),
        ({"status": 400, "body": b"exceeds search limit of 20000"}, "400: exceeds search limit"),
        ({"status": 503, "body": b"busy"}, "answered 503"),
        ({"body": b"<html>Please sign in</html>"}, "not a catalogue"),
        ({"missing": 100}, "cut short"),
        ({"body": CATALOGUE + b"2020-03-02T"}, "cut short"),
    ],
)
def test_a_bad_reply_leaves_no_file(tmp_path, reply, message):
    with serving(**reply) as (service, _), pytest.raises(PoissonBartError, match=message):
        download_catalogue(service, QUERY, tmp_path / "q.csv")
    assert list(tmp_path.iterdir()) == []

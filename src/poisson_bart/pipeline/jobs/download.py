"""Download an earthquake catalogue from the USGS event service: our one use of the network."""

import csv
import http.client
import io
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

from poisson_bart.base import PoissonBartError, write_text
from ..job import Job

TIMEOUT_SECONDS = 120
# The service answers with 20,000 events at most, of some 200 bytes each.
MAX_BYTES = 50_000_000
# Before each further try, while the service says that it is busy.
WAIT_SECONDS = (2, 8, 30)
# The catalogue also lists blasts in mines and quarries.
_ALWAYS = {"format": "csv", "orderby": "time", "eventtype": "earthquake"}


def download_catalogue(service: str, query: Mapping[str, Any], path: Path) -> int:
    """Save the service's CSV as it comes and count its events; a failure writes nothing.

    No `limit` is sent, so that a query past the service's own fails and is not cut short.
    """
    address = f"{service}?{urlencode({**_ALWAYS, **query})}"
    try:
        text = _fetch_patiently(address)
        events = _count_events(text)
    except HTTPError as error:
        reply = " ".join(error.read(400).decode(errors="replace").split())
        raise PoissonBartError(f"{address}: the service answered {error.code}: {reply}") from None
    except (OSError, ValueError, csv.Error, http.client.HTTPException) as error:
        raise PoissonBartError(
            f"{address}: {getattr(error, 'reason', error)}. Try again later, or save what a "
            f"browser gets from this address as {path}"
        ) from None
    write_text(path, text)
    return events


def _fetch_patiently(address: str) -> str:
    for seconds in WAIT_SECONDS:
        try:
            return _fetch(address)
        except HTTPError as error:
            if error.code not in (429, 503):
                raise
            asked = error.headers.get("Retry-After", "")
            time.sleep(min(int(asked), TIMEOUT_SECONDS) if asked.isdecimal() else seconds)
    return _fetch(address)


def _fetch(address: str) -> str:
    with urlopen(address, timeout=TIMEOUT_SECONDS) as reply:
        body = reply.read(MAX_BYTES + 1)
        if len(body) > MAX_BYTES:
            raise ValueError("the reply is too long for a catalogue")
        if reply.length:
            raise ValueError("the reply was cut short")
    return body.decode()


def _count_events(text: str) -> int:
    rows = [row for row in csv.reader(io.StringIO(text)) if row]
    if rows and not {"time", "mag"} <= set(rows[0]):
        raise ValueError("the reply is not a catalogue")
    # With nothing to report, the service sends status 204 and no body, or a header alone.
    if len(rows) < 2:
        raise ValueError("the service found no earthquakes")
    if any(len(row) != len(rows[0]) for row in rows):
        raise ValueError("the reply was cut short")
    return len(rows) - 1


def run(job: Job) -> None:
    events = download_catalogue(job.task["service"], job.task["query"], job.output)
    print(f"Saved {events} earthquakes in {job.output}")

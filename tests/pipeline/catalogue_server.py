"""A stand-in for the USGS event service, on loopback, with made-up earthquakes."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

_ROWS = [f'2020-03-{day:02}T10:00:00.000Z,3.5,"{day} km N of A, É"' for day in range(30, 2, -1)]
CATALOGUE = "\n".join(["time,mag,place", *_ROWS, ""]).encode()


@contextmanager
def serving(status=200, body=CATALOGUE, missing=0, first=()):
    """Yield the address and the queries so far; the reply lacks `missing` promised bytes.

    The `first` replies have those statuses instead.
    """
    queries = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            queries.append(dict(parse_qsl(urlsplit(self.path).query)))
            self.send_response(first[len(queries) - 1] if len(queries) <= len(first) else status)
            self.send_header("Content-Length", str(len(body) + missing))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/query", queries
        finally:
            server.shutdown()

"""A data centre on loopback that follows the FDSN web service specifications, version 1, and misbehaves on demand."""

import io
import threading
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from obspy import Catalog, Inventory, UTCDateTime
from obspy.geodetics import locations2degrees

_AREA = {"starttime", "endtime", "latitude", "longitude", "maxradius"}
_PARAMETERS = {"station": {*_AREA, "level", "channel"}, "event": {*_AREA, "eventid"}, "dataselect": set()}


class FdsnServer(ThreadingHTTPServer):
    def __init__(self, inventory, stream, catalogue):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.inventory, self.stream, self.catalogue = inventory, stream, catalogue
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.mishaps = {service: [] for service in _PARAMETERS}  # for its next requests; None is a sound reply
        self.most_channel_seconds = float("inf")
        self.restricted = set()
        self.answer_elsewhere = 404, b""
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def answer(self, service, options, selections):
        """The status and the content."""
        if set(options) - _PARAMETERS[service] or any(len(selection) != 6 for selection in selections):
            return 400, b"Error 400: Bad Request"
        content = io.BytesIO()
        if service == "dataselect":
            if sum(UTCDateTime(end) - UTCDateTime(start) for *_, start, end in selections) > self.most_channel_seconds:
                return 413, b"Error 413: Request Entity Too Large"
            if any(selection[1] in self.restricted for selection in selections):
                return 403, b"Error 403: Forbidden"
            for *codes, start, end in selections:
                for trace in self.stream.select(id=_channel_id(codes)).slice(UTCDateTime(start), UTCDateTime(end)):
                    trace.write(content, "MSEED", reclen=512)
        elif service == "station" and (inventory := self._stations(options, selections)):
            inventory.write(content, "STATIONXML", level=options.get("level", "station"))
        elif service == "event" and (events := self._events(options)):
            events.write(content, "QUAKEML")
        return 200 if content.tell() else 204, content.getvalue()

    def _stations(self, options, selections):
        inventory, wanted = self.inventory.copy(), {_channel_id(selection[:4]) for selection in selections}
        for network in inventory:
            for station in network:
                station.channels = [
                    channel
                    for channel in station
                    if f"{network.code}.{station.code}.{channel.location_code}.{channel.code}" in wanted
                    or (
                        not selections
                        and _inside(station, options)
                        and any(fnmatchcase(channel.code, pattern) for pattern in options["channel"].split(","))
                    )
                ]
            network.stations = [station for station in network if station.channels]
        return Inventory([network for network in inventory if network.stations], "test")

    def _events(self, options):
        if "eventid" in options:
            return Catalog([each for each in self.catalogue if each.resource_id.id.endswith(f"/{options['eventid']}")])
        start, end = UTCDateTime(options["starttime"]), UTCDateTime(options["endtime"])
        origins = ((event, event.origins[0]) for event in self.catalogue)
        return Catalog([event for event, origin in origins if start <= origin.time <= end and _inside(origin, options)])


def _channel_id(codes):
    return ".".join("" if code == "--" else code for code in codes)


def _inside(place, options):
    centre = float(options["latitude"]), float(options["longitude"])
    return locations2degrees(*centre, place.latitude, place.longitude) <= float(options["maxradius"])


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._serve(dict(parse_qsl(urlsplit(self.path).query)), [])

    def do_POST(self):
        lines = self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines()
        options = dict(line.split("=") for line in lines if "=" in line)
        self._serve(options, [line.split() for line in lines if "=" not in line])

    def log_message(self, *_):
        pass

    def _serve(self, options, selections):
        services = {f"/fdsnws/{service}/1/query": service for service in _PARAMETERS}
        if (self.command, self.path) == ("GET", "/answer"):
            return self._reply(*self.server.answer_elsewhere)
        if not (service := services.get(urlsplit(self.path).path)):
            return self._reply(404, b"<html>Not found</html>")
        mishaps = self.server.mishaps[service]
        mishap = mishaps.pop(0) if mishaps else None
        status, content = self.server.answer(service, options, selections)
        match mishap:
            case None:
                self._reply(status, content)
            case "hang":
                self.server.closing.wait(60)
            case "cut":
                self._reply(status, content[:1024], {"Content-Length": len(content)})
            case "cut, with no length":
                self._reply(status, content[:-100], {})
            case "page":
                self._reply(200, b"<html><body>Sign in</body></html>")
            case "moved":
                self._reply(301, b"", {"Location": self.path})
            case "see other":
                self.server.answer_elsewhere = status, content
                self._reply(303, b"", {"Location": "/answer"})
            case "moved to a file":
                self._reply(301, b"", {"Location": "file:///nothing"})
            case 429:
                self._reply(429, b"", {"Retry-After": 7})
            case _:
                self._reply(mishap, b"" if mishap == 204 else b"Error:\n\x1b[2Jout of [bold]order")

    def _reply(self, status, content, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(content)} if headers is None else headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

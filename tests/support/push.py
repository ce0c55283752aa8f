import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.waiting import PATIENCE_S, free_port, wait_for

SECRET = "s3cret-t0ken"


class PushServer:
    """Takes what Apprise posts to an ntfy server or to a JSON webhook. `statuses` are its next answers."""

    def __init__(self, port=None):
        self.port, self.got, self.statuses, self.answering = port or free_port(), [], [], threading.Event()
        self.answering.set()
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status = outer.statuses.pop(0) if outer.statuses else 200
                outer.got.append(post | {"at_s": time.time(), "status": status, "headers": dict(self.headers)})
                outer.answering.wait(PATIENCE_S)
                self.send_response(status)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self._server.handle_error = lambda *_: None  # a client that has stopped waiting
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    @property
    def titles(self):
        return [post["title"] for post in self.got]

    def wait(self, words):
        return wait_for(lambda: next((post for post in self.got if words in post["title"]), None))

    def close(self):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()


def push_table(folder, port, service="json", settings="", options=""):
    """The [[push]] table for a server on this port. ntfy's `private` keeps Apprise from its public server."""
    urls = {
        "json": f"json://127.0.0.1:{port}/{SECRET}?{options}".removesuffix("?"),
        "ntfy": f"ntfy://127.0.0.1:{port}/quakes?mode=private&auth=token&token={SECRET}",
    }
    (url_file := folder / f"{service}-{port}").write_text(f"{urls[service]}\n")
    return f'[[push]]\nurl_file = "{url_file}"\n{settings}\n'

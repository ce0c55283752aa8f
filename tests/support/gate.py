import socket
import threading
from contextlib import suppress


class Gate:
    """A relay to a loopback port that can be shut or held up, for one client of the broker and not the others."""

    def __init__(self, target_port):
        self._target_port = target_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self._open, self._sockets, self._lock = True, [], threading.Lock()
        self.sending, self.receiving = threading.Event(), threading.Event()  # cleared, they hold up that way
        self.release()
        threading.Thread(target=self._accept, daemon=True).start()

    def shut(self):
        with self._lock:
            self._open = False
            while self._sockets:
                _end(self._sockets.pop())

    def open(self):
        self._open = True

    def release(self):
        self.sending.set()
        self.receiving.set()

    def close(self):
        self.release()
        self.shut()
        _end(self._server)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._server.accept()
                with self._lock:
                    if not self._open:
                        near.close()
                        continue
                    far = socket.create_connection(("127.0.0.1", self._target_port))
                    self._sockets += [near, far]
                for way in ((near, far, self.sending), (far, near, self.receiving)):
                    threading.Thread(target=_relay, args=way, daemon=True).start()


def _relay(source, sink, flowing):
    with suppress(OSError):
        while chunk := source.recv(65536):
            flowing.wait()
            sink.sendall(chunk)
        sink.shutdown(socket.SHUT_WR)


def _end(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()

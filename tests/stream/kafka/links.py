"""Relays on loopback, through which test brokers reach their controllers, so that one can be cut off."""

import socket
import socketserver
import threading
from contextlib import suppress
from select import select


class Link(socketserver.ThreadingTCPServer):
    """Passes connections on to a controller's port, unless it `is_cut`, or they are from a `barred` node."""

    daemon_threads = True

    def __init__(self, to):
        super().__init__(("127.0.0.1", 0), None)
        self.address, self.to = f"127.0.0.1:{self.server_address[1]}", to
        self.is_cut, self.barred = False, None
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, near, _):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.to)) as far:
            for end in near, far:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            node = _sender_of(near)
            while not self.is_cut and self.barred != node:
                for end in select([near, far], [], [], 0.1)[0]:
                    if not (data := end.recv(1 << 16)):
                        return
                    (far if end is near else near).sendall(data)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def _sender_of(connection):
    """A request's header has a client id, which for a node's own requests ends in its number."""
    size = int.from_bytes(connection.recv(14, socket.MSG_PEEK | socket.MSG_WAITALL)[12:])
    return connection.recv(14 + size, socket.MSG_PEEK | socket.MSG_WAITALL)[-1:].decode()

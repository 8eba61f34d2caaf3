"""A webhook receiver on loopback, which verifies with the specification's own library."""

import base64
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from scim_provisioning.outbox.outgoing import opener

SECRET = "whsec_" + base64.b64encode(b"only for the tests, and long enough").decode()


class Receiver(ThreadingHTTPServer):
    """A webhook server that records the events that it gets.

    `answer` gives the status, and any headers, for an event. `taken` lists the events that got a 2xx.
    """

    request_queue_size = 128

    def __init__(self, secret=SECRET):
        super().__init__(("127.0.0.1", 0), Handler)
        self.secret, self.url = secret, f"http://127.0.0.1:{self.server_port}/hook?key=in-the-url"
        self.answer = lambda event: 204
        self.seen, self.taken = [], []
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *details):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Ignore the error, since a sender that was killed, or that timed out, has hung up."""

    def types(self):
        return [event["type"] for event in self.taken]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        try:
            event = Webhook(self.server.secret).verify(body, dict(self.headers))
        except WebhookVerificationError:
            return self.send_error(401)
        assert event["id"] == self.headers["webhook-id"]
        self.server.seen.append(event)
        answer = self.server.answer(event)
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        if status < 300:
            self.server.taken.append(event)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def do_GET(self):
        self.server.seen.append("a redirect was followed")
        self.send_error(404)

    def log_message(self, *arguments):
        pass


@contextmanager
def environment_proxy():
    """Yield a receiver set as the environment's proxy. It keeps what it gets, and passes nothing on."""
    with Receiver() as proxy, pytest.MonkeyPatch.context() as patch:
        patch.setenv("http_proxy", f"http://127.0.0.1:{proxy.server_port}")
        patch.setenv("no_proxy", "")
        opener.cache_clear()
        try:
            yield proxy
        finally:
            opener.cache_clear()

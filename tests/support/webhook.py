"""Where notifications go in tests."""

import json
import threading
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

from prefect.blocks.notifications import CustomWebhookNotificationBlock


@contextmanager
def saved_webhook():
    """A loopback webhook behind a saved block."""
    hook = SimpleNamespace(received=[], status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            hook.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(hook.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        name = f"desk-{uuid.uuid4()}"
        CustomWebhookNotificationBlock(
            name=name,
            url=f"http://127.0.0.1:{server.server_port}/secret-token",
            json_data={"subject": "{{subject}}", "body": "{{body}}"},
        ).save(name)
        hook.slug = f"custom-webhook/{name}"
        yield hook
        server.shutdown()

"""A small shop to test. It needs only Python.

    python3 shop.py          takes events at http://127.0.0.1:3000, and posts its own to K_SINK
    python3 shop.py --pipe   reads an event from each line of its input and prints its own, as for kcat

FAULT=order, FAULT=missing or FAULT=forbidden plants a fault.
"""
import json
import os
import sys
import urllib.request
import uuid
from datetime import datetime, timezone
from http.server import BaseHTTPRequestHandler, HTTPServer

SINK = os.environ.get("K_SINK", "http://127.0.0.1:8080/events/pub")
AFTER_PAYMENT = {
    "": ["order.paid", "parcel.shipped", "invoice.issued"],
    "order": ["parcel.shipped", "order.paid", "invoice.issued"],
    "missing": ["order.paid", "parcel.shipped"],
    "forbidden": ["order.paid", "parcel.shipped", "invoice.issued", "order.cancelled"],
}[os.environ.get("FAULT", "")]


def answers(event):
    data = event.get("data", {})
    types = {"order.placed": ["payment.requested"], "payment.captured": AFTER_PAYMENT}.get(event["type"], [])
    for event_type in types:
        yield json.dumps({
            "specversion": "1.0", "id": str(uuid.uuid4()), "source": "/shop", "type": event_type,
            "time": datetime.now(timezone.utc).isoformat(),
            "data": {"order_id": data["order_id"], "amount": data.get("amount", 49.9)},
        })


class Shop(BaseHTTPRequestHandler):
    def do_POST(self):
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        for answer in answers(event):
            headers = {"Content-Type": "application/cloudevents+json"}
            urllib.request.urlopen(urllib.request.Request(SINK, answer.encode(), headers)).close()
        self.send_response(202)
        self.end_headers()


if "--pipe" in sys.argv:
    for line in sys.stdin:
        for answer in answers(json.loads(line)):
            print(answer, flush=True)
else:
    server = HTTPServer(("127.0.0.1", int(os.environ.get("PORT", "3000"))), Shop)
    print("The shop is running at http://127.0.0.1:%d" % server.server_port, flush=True)
    server.serve_forever()

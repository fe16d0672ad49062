"""Apache's Python library, which knows nothing of streams: streaming.py client|serve GENERATED SETUPS_JSON."""

import json
import logging
import sys
import threading

role, generated, setups = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
sys.path.insert(0, generated)

from streaming import Table
from streaming.ttypes import Row
from thrift.protocol import TBinaryProtocol, TCompactProtocol, THeaderProtocol, TJSONProtocol
from thrift.server import THttpServer, TServer
from thrift.transport import THttpClient, TSocket, TTransport, TZlibTransport

HOST = "127.0.0.1"
COUNT = 400
BROKEN = -1


def rows(count):
    return [Row(id=index, text=f"row {index} ".ljust(200, "é")) for index in range(count)]


def protocol_factory(setup):
    if setup["transport"].endswith("header"):
        return THeaderProtocol.THeaderProtocolFactory()
    return {
        "binary": TBinaryProtocol.TBinaryProtocolFactory(),
        "compact": TCompactProtocol.TCompactProtocolFactory(),
        "json": TJSONProtocol.TJSONProtocolFactory(),
    }[setup["protocol"]]


class Stack:
    def __init__(self, setup):
        self.name = setup["transport"]

    def getTransport(self, socket):
        if not self.name.startswith("framed"):
            return TTransport.TBufferedTransport(socket)
        framed = TTransport.TFramedTransport(socket)
        return TZlibTransport.TZlibTransport(framed) if self.name == "framed-zlib" else framed


class Handler:
    def __init__(self):
        self.uploads = 0

    def upload(self, name, uploaded):
        """Returns how many uploads have run, so that the caller can tell that a broken one has not."""
        self.uploads += 1
        assert uploaded == rows(COUNT)
        return self.uploads

    def download(self, count):
        return rows(count)


def serve(setup):
    processor = Table.Processor(Handler())
    if setup["transport"] == "http":
        server = THttpServer.THttpServer(processor, (HOST, 0), protocol_factory(setup))
        server.httpd.RequestHandlerClass.log_message = lambda *_: None
        port = server.httpd.server_port
    else:
        listener = TSocket.TServerSocket(host=HOST, port=0)
        listener.listen()
        listener.listen = lambda: None  # The port is known only after listening, which serve() would do again.
        port = listener.handle.getsockname()[1]
        server = TServer.TThreadedServer(processor, listener, Stack(setup), protocol_factory(setup), daemon=True)
    threading.Thread(target=server.serve, daemon=True).start()
    return port


def call(setup):
    if setup["transport"] == "http":
        transport = THttpClient.THttpClient(f"http://{HOST}:{setup['port']}/")
    else:
        socket = TSocket.TSocket(HOST, setup["port"])
        socket.setTimeout(20_000)
        transport = Stack(setup).getTransport(socket)
    client = Table.Client(protocol_factory(setup).getProtocol(transport))
    transport.open()
    results = {"upload": client.upload("a", rows(COUNT)), "download": client.download(COUNT) == rows(COUNT)}
    try:
        results["broken"] = len(client.download(BROKEN))
    except Exception:
        results["broken"] = "raised"
    return results


logging.disable()
print(json.dumps([(serve if role == "serve" else call)(setup) for setup in setups]), flush=True)
if role == "serve":
    sys.stdin.read()

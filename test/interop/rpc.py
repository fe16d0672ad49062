"""Apache's Python library as a client or a server of store.thrift: rpc.py client|serve GENERATED PEM SETUPS_JSON."""

import json
import logging
import ssl
import sys
import threading

role, generated, pem, setups = sys.argv[1:4] + [json.loads(sys.argv[4])]
sys.path.insert(0, generated)

from store import NewerStore, Store
from store.ttypes import Item, Kind, NotFound
from thrift.protocol import TBinaryProtocol, TCompactProtocol, THeaderProtocol, TJSONProtocol, TMultiplexedProtocol
from thrift.server import THttpServer, TServer
from thrift.Thrift import TApplicationException
from thrift.TMultiplexedProcessor import TMultiplexedProcessor
from thrift.transport import THeaderTransport, THttpClient, TSocket, TSSLSocket, TTransport, TZlibTransport

HOST = "127.0.0.1"
ITEM = Item(id=9007199254740993, name="naïve ☃", data=b"\x00\xff\x80\n", scores={"a": 1.5}, kind=Kind.FANCY)


class HeaderFactory(THeaderProtocol.THeaderProtocolFactory):
    def __init__(self, setup):
        ids = THeaderTransport.THeaderSubprotocolID
        super().__init__(default_protocol=ids.COMPACT if setup["protocol"] == "compact" else ids.BINARY)
        self.compresses = setup["transport"] == "header-zlib"

    def getProtocol(self, transport):
        protocol = super().getProtocol(transport)
        if self.compresses:
            protocol.add_transform(THeaderTransport.THeaderTransformID.ZLIB)
        return protocol


class ZlibFactory:
    def getTransport(self, transport):
        return TZlibTransport.TZlibTransport(transport)


def protocol_factory(setup):
    if setup["transport"].startswith("header"):
        return HeaderFactory(setup)
    return {
        "binary": TBinaryProtocol.TBinaryProtocolFactory(),
        "old-binary": TBinaryProtocol.TBinaryProtocolFactory(strictWrite=False),
        "compact": TCompactProtocol.TCompactProtocolFactory(),
        "json": TJSONProtocol.TJSONProtocolFactory(),
    }[setup["protocol"]]


def transport_factory(setup):
    if setup["transport"] in ("framed", "tls"):
        return TTransport.TFramedTransportFactory()
    return ZlibFactory() if setup["transport"] == "zlib" else TTransport.TBufferedTransportFactory()


class Handler:
    def __init__(self):
        self.noted = []

    def ping(self):
        pass

    def add(self, a, b):
        return a + b

    def echo(self, item):
        assert item == ITEM
        return item

    def find(self, key):
        if key == "never":
            threading.Event().wait()
        raise NotFound(key=key)

    def crash(self):
        raise RuntimeError("the secret")

    def note(self, text):
        self.noted.append(text)

    def notes(self):
        return self.noted


def serve(setup):
    processor = Store.Processor(Handler())
    if setup.get("serviceName"):
        processor, inner = TMultiplexedProcessor(), processor
        processor.registerProcessor(setup["serviceName"], inner)
    if setup["transport"].endswith("http"):
        server = THttpServer.THttpServer(processor, (HOST, 0), protocol_factory(setup))
        server.httpd.RequestHandlerClass.log_message = lambda *_: None
        port = server.httpd.server_port
    else:
        if setup["transport"] == "tls":
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(pem)
            listener = TSSLSocket.TSSLServerSocket(host=HOST, port=0, ssl_context=context)
        else:
            listener = TSocket.TServerSocket(host=HOST, port=0)
        listener.listen()
        listener.listen = lambda: None  # The port is known only after listening, which serve() would do again.
        port = listener.handle.getsockname()[1]
        server = TServer.TThreadedServer(processor, listener, transport_factory(setup), protocol_factory(setup), daemon=True)
    threading.Thread(target=server.serve, daemon=True).start()
    return port


def outcome(call):
    try:
        return call()
    except NotFound as error:
        return {"notFound": error.key}
    except TApplicationException as error:
        return {"type": error.type, "message": error.message}


def call(setup):
    if setup["transport"].endswith("http"):
        transport = THttpClient.THttpClient(f"http://{HOST}:{setup['port']}/")
    else:
        if setup["transport"] == "tls":
            context = ssl.create_default_context(cafile=pem)
            socket = TSSLSocket.TSSLSocket("localhost", setup["port"], ssl_context=context)
        else:
            socket = TSocket.TSocket(HOST, setup["port"])
        socket.setTimeout(20_000)
        transport = transport_factory(setup).getTransport(socket)
    protocol = inner = protocol_factory(setup).getProtocol(transport)
    if setup.get("serviceName"):
        protocol = TMultiplexedProtocol.TMultiplexedProtocol(protocol, setup["serviceName"])
    client = NewerStore.Client(protocol)
    transport.open()
    has_headers = setup["transport"].startswith("header")
    if has_headers:
        inner.set_header(b"asked", b"yes")
    results = {
        "ping": client.ping(),
        "header": inner.get_headers()[b"answered"].decode() if has_headers else None,
        "add": client.add(2, -5),
        "echo": client.echo(ITEM) == ITEM,
        "find": outcome(lambda: client.find("k")),
        "crash": outcome(client.crash),
        "later": outcome(lambda: client.later(["x"])),
        "note": client.note("hello"),
        "addAgain": client.add(1, 1),
    }
    transport.close()
    return results


logging.disable()
print(json.dumps([(serve if role == "serve" else call)(setup) for setup in setups]), flush=True)
if role == "serve":
    sys.stdin.read()

"""Writes or reads opaque payloads with Apache Thrift's transports, or with snappy.

Usage: transports.py write|read framed|header|header-zlib|zlib|snappy

`write` takes a JSON list of messages and gives the bytes. `read` takes a JSON object with the bytes and the length
of each payload, and gives the messages. Bytes in JSON are hex.
"""

import json
import sys

import snappy
from thrift.transport.THeaderTransport import THeaderClientType, THeaderTransformID, THeaderTransport
from thrift.transport.TTransport import TFramedTransport, TMemoryBuffer
from thrift.transport.TZlibTransport import TZlibTransport


def open_transport(kind, buffer):
    if kind == "framed":
        return TFramedTransport(buffer)
    if kind == "zlib":
        return TZlibTransport(buffer)
    transport = THeaderTransport(buffer, [THeaderClientType.HEADERS])
    if kind == "header-zlib":
        transport.add_transform(THeaderTransformID.ZLIB)
    return transport


def write(kind, messages):
    if kind == "snappy":
        return snappy.compress(bytes.fromhex(messages[0]["payload"]))
    buffer = TMemoryBuffer()
    transport = open_transport(kind, buffer)
    for message in messages:
        if kind.startswith("header"):
            transport.sequence_id = message["seqId"]
            transport.flags = message["flags"]
            for key, value in message["headers"].items():
                transport.set_header(key.encode(), value.encode())
        transport.write(bytes.fromhex(message["payload"]))
        transport.flush()
    return buffer.getvalue()


def read(kind, data, lengths):
    if kind == "snappy":
        yield {"payload": snappy.uncompress(data).hex()}
        return
    transport = open_transport(kind, TMemoryBuffer(data))
    for length in lengths:
        message = {"payload": transport.readAll(length).hex()}
        if kind.startswith("header"):
            headers = {key.decode(): value.decode() for key, value in transport.get_headers().items()}
            message.update(seqId=transport.sequence_id, flags=transport.flags, headers=headers)
        yield message


if __name__ == "__main__":
    action, kind = sys.argv[1:]
    request = json.load(sys.stdin)
    if action == "write":
        sys.stdout.buffer.write(write(kind, request))
    else:
        json.dump(list(read(kind, bytes.fromhex(request["bytes"]), request["lengths"])), sys.stdout)

"""Reads and writes the samples below with Apache Thrift's protocols and generated code.

Usage: protocols.py GENERATED_FOLDER

Takes a JSON list of jobs, each with a protocol, a framing, a kind (records or messages) and bytes in hex. Fails unless
the bytes hold exactly the samples. Gives a JSON list with its own encoding of them for each job.
"""

import json
import sys

from thrift.protocol.TBinaryProtocol import TBinaryProtocol
from thrift.protocol.TCompactProtocol import TCompactProtocol
from thrift.protocol.TJSONProtocol import TJSONProtocol
from thrift.Thrift import TApplicationException, TMessageType
from thrift.transport.TTransport import TFramedTransport, TMemoryBuffer

sys.path.insert(0, sys.argv[1])
from sample.Store import put_args, put_result
from sample.ttypes import Choice, Colour, Everything, Point

PROTOCOLS = {"binary": TBinaryProtocol, "compact": TCompactProtocol, "json": TJSONProtocol}

FULL = Everything(
    flag=True,
    tiny=-128,
    small=-32768,
    medium=2**31 - 1,
    large=[2**63 - 1, -(2**63), 2**53 + 1],
    reals=[0.1, -0.0, 3.0, 1e21, 5e-324, float("inf"), float("-inf")],
    text='"\\/\b\f\n\r\t\x01<é€😀',
    blobs=[b"", b"\xff", b"\xff\xfe", bytes(range(256))],
    colour=Colour.BLUE,
    points=[Point(x=1, y=-1), Point(x=0)],
    names={"one"},
    byFlag={True: "yes", False: "no"},
    byNumber={2**63 - 1: [True, False]},
    byReal={1.5: {}},
    byBlob={b"\xff": Point(x=2)},
    choice=Choice(word="w"),
    far=7,
)
RECORDS = [FULL, Everything(), Everything(flag=False, large=[], byFlag={})]
MESSAGES = [
    (("put", TMessageType.CALL, 1), put_args(item=FULL)),
    (("put", TMessageType.REPLY, 2**31 - 1), put_result(success=-1)),
    (("é", TMessageType.EXCEPTION, 0), TApplicationException(TApplicationException.UNKNOWN_METHOD, "no")),
]


def open_protocol(job, buffer):
    return PROTOCOLS[job["protocol"]](TFramedTransport(buffer) if job["framing"] == "framed" else buffer)


def samples(job):
    return MESSAGES if job["kind"] == "messages" else [(None, record) for record in RECORDS]


def check(job):
    buffer = TMemoryBuffer(bytes.fromhex(job["bytes"]))
    protocol = open_protocol(job, buffer)
    for envelope, expected in samples(job):
        found_envelope = envelope and tuple(protocol.readMessageBegin())
        found = type(expected)()
        found.read(protocol)
        if envelope:
            protocol.readMessageEnd()
        if (found_envelope, vars(found)) != (envelope, vars(expected)):
            sys.exit(f"Read {found_envelope} {vars(found)}, expected {envelope} {vars(expected)}")
    if buffer.read(1):
        sys.exit("Bytes are left over")


def write(job):
    buffer = TMemoryBuffer()
    protocol = open_protocol(job, buffer)
    for envelope, value in samples(job):
        if envelope:
            protocol.writeMessageBegin(*envelope)
        value.write(protocol)
        if envelope:
            protocol.writeMessageEnd()
        protocol.trans.flush()
    return buffer.getvalue().hex()


if __name__ == "__main__":
    jobs = json.load(sys.stdin)
    for each in jobs:
        check(each)
    json.dump([write(each) for each in jobs], sys.stdout)

"""Writes and reads spans with Apache Thrift's protocols and generated code.

Usage: redaction.py GENERATED_FOLDER write|check PROTOCOL FILE

`write` fills the file with the samples. `check` fails unless the file holds exactly the samples without `tags.text`.
"""

import sys

from thrift.protocol.TBinaryProtocol import TBinaryProtocol
from thrift.protocol.TCompactProtocol import TCompactProtocol
from thrift.transport.TTransport import TMemoryBuffer

folder, action, protocol_name, path = sys.argv[1:]
sys.path.insert(0, folder)
from writer.ttypes import Span, Tag

Protocol = {"binary": TBinaryProtocol, "compact": TCompactProtocol}[protocol_name]


def samples(with_text):
    for n in range(2000):
        tags = [Tag(key=f"k{i}", text=f"secret-{n}" if with_text else None, flag=i % 2 == 0) for i in range(n % 4)]
        yield Span(id=n * 2**40, tags=tags, host=f"host-{n}")


if action == "write":
    buffer = TMemoryBuffer()
    for span in samples(True):
        span.write(Protocol(buffer))
    with open(path, "wb") as file:
        file.write(buffer.getvalue())
else:
    with open(path, "rb") as file:
        buffer = TMemoryBuffer(file.read())
    for expected in samples(False):
        span = Span()
        span.read(Protocol(buffer))
        assert span == expected, f"{span} is not {expected}"
    assert buffer.read(1) == b"", "bytes are left"

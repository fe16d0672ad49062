"""Thrift files to Parquet on Spark, through a data source that runs `thriftstream decode` in each task.

spark-submit to_parquet.py --format "--idl events.thrift --type Span --protocol compact" --out spans.parquet spans.bin
"""

import argparse
import glob
import json
import os
import shlex
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

RANGE_BYTES = 128 * 2**20


class ThriftDataSource(DataSource):
    """`spark.read.format("thrift")`. Its options are `format` and `decode`, which hold flags, and `rangeBytes`."""

    @classmethod
    def name(cls):
        return "thrift"

    def schema(self):
        """The columns come from the IDL, so decoding no input at all gives them."""
        with decoded(decode_flags(self.options)) as batches:
            return from_arrow_schema(pa.schema(map(for_spark, batches.schema)))

    def reader(self, schema):
        return ThriftReader(self.options, to_arrow_schema(schema))


class ThriftReader(DataSourceReader):
    def __init__(self, options, schema):
        self.options = options
        self.schema = schema

    def partitions(self):
        """One for each range, or for each file that cannot be split. Its value is the last arguments of `decode`."""
        paths = json.loads(self.options["paths"]) if "paths" in self.options else [self.options["path"]]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            split_files = pool.map(self.split, [file for path in paths for file in files_at(path)])
        return [InputPartition(arguments) for ranges in split_files for arguments in ranges]

    def split(self, file):
        parts = -(-os.path.getsize(file) // int(self.options.get("rangeBytes", RANGE_BYTES)))
        if parts <= 1:
            return [[file]]
        command = ["thriftstream", "split", "--parts", str(parts), *shlex.split(self.options["format"]), file]
        result = subprocess.run(command, capture_output=True, text=True)
        # `split` refuses a compressed file or an archive. If the data is at fault instead, `decode` will say so.
        return [["--range", line, file] for line in result.stdout.split()] if result.returncode == 0 else [[file]]

    def read(self, partition):
        with decoded([*decode_flags(self.options), *partition.value]) as batches:
            for batch in batches:
                yield pa.record_batch([column_for(field, batch) for field in self.schema], schema=self.schema)


def decode_flags(options):
    if "format" not in options:
        raise ValueError('The option "format" is missing: give it flags such as --idl FILE --type NAME --protocol NAME')
    return [*shlex.split(options["format"]), *shlex.split(options.get("decode", ""))]


@contextmanager
def decoded(arguments):
    """Streams the command's batches. Arrow's reader takes a stream that stops early for whole, so the exit code decides."""
    command = ["thriftstream", "decode", "--format", "arrow", *arguments]
    with tempfile.TemporaryFile() as messages:
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=messages) as process:
            try:
                yield pa.ipc.open_stream(process.stdout)
            except (pa.ArrowInvalid, OSError):
                if process.stdout.read(1) or process.wait() == 0:
                    raise
            process.stdout.read()
        messages.seek(0)
        text = messages.read().decode(errors="replace")
    if process.returncode != 0:
        raise RuntimeError(text or f"thriftstream ended with code {process.returncode}")
    os.write(2, text.encode())


def column_for(field, batch):
    """A schema that the user gives may leave columns out, add some, or have other types."""
    if field.name not in batch.schema.names:
        return pa.nulls(batch.num_rows, field.type)
    return batch.column(field.name).cast(field.type)


def for_spark(field):
    """A UUID becomes its 16 bytes. As in Spark's own file sources, anything but a map's key may be null."""
    kind = field.type
    if isinstance(kind, pa.BaseExtensionType):
        kind = pa.binary()
    elif pa.types.is_struct(kind):
        kind = pa.struct(map(for_spark, kind))
    elif pa.types.is_map(kind):
        kind = pa.map_(for_spark(kind.key_field).type, for_spark(kind.item_field))
    elif pa.types.is_list(kind):
        kind = pa.list_(for_spark(kind.value_field))
    return pa.field(field.name, kind)


def files_at(path):
    """A file, a folder or a pattern. In a folder, Spark's rule holds: names that begin with . or _ are left out."""
    matches = [path] if os.path.exists(path) else sorted(glob.glob(path, recursive=True))
    if not matches:
        raise FileNotFoundError(f"No file matches {path}")
    for match in map(os.path.abspath, matches):
        if not os.path.isdir(match):
            yield match
            continue
        for name in sorted(os.listdir(match)):
            if not name.startswith((".", "_")):
                yield from files_at(os.path.join(match, name))


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=os.path.abspath, help="at the same path on every executor")
    parser.add_argument("--out", required=True, help="the Parquet folder")
    parser.add_argument("--format", required=True, help="the schema and format flags")
    parser.add_argument("--decode", default="", help="more flags for decode, such as --fields")
    parser.add_argument("--range-bytes", default=RANGE_BYTES, type=int, help="the input of one task")
    parser.add_argument("--schema", help="the columns, as DDL; without it they are those of the IDL")
    return parser.parse_args()


def main():
    options = parse_arguments()
    spark = SparkSession.builder.appName("thrift-to-parquet").getOrCreate()
    spark.dataSource.register(ThriftDataSource)
    reader = spark.read.format("thrift").options(format=options.format, decode=options.decode, rangeBytes=options.range_bytes)
    records = (reader.schema(options.schema) if options.schema else reader).load(options.files)
    records.write.parquet(options.out)
    print(f"Wrote {options.out} from {records.rdd.getNumPartitions()} tasks")


if __name__ == "__main__":
    main()

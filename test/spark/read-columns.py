"""Reads Arrow and Parquet files with other projects' readers, and writes their rows as `rowOf` in
test/columns/support.ts has them.

read-columns.py JOBS RESULTS, where JOBS is JSON: [{ "reader": "pyarrow", "file": "a.parquet" }, ...]
"""

import functools
import json
import math
import struct
import sys

import pyarrow as pa
import pyarrow.parquet as pq


def cells(array):
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        return cells(array.storage)
    if pa.types.is_struct(kind):
        values = rows([field.name for field in kind], [array.field(index) for index in range(kind.num_fields)])
    elif pa.types.is_nested(kind):
        inner = rows(["key", "value"], [array.keys, array.items]) if pa.types.is_map(kind) else cells(array.values)
        offsets = array.offsets.to_pylist()
        values = [inner[start:end] for start, end in zip(offsets, offsets[1:])]
    elif pa.types.is_timestamp(kind):
        values = [value and value.isoformat() for value in array.cast(pa.timestamp("us")).to_pylist()]
    else:
        values = map(scalar, array.to_pylist())
    return [value if is_valid else None for value, is_valid in zip(values, array.is_valid().to_pylist())]


def scalar(value):
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else struct.pack("=d", value).hex()
    if isinstance(value, bytes):
        return value.hex()
    return value if isinstance(value, bool) else str(value)


def rows(names, arrays):
    return [[[name, cell] for name, cell in zip(names, row) if cell is not None] for row in zip(*map(cells, arrays))]


def with_pyarrow(file):
    if file.endswith(".parquet"):
        table = pq.ParquetFile(file).read()
    else:
        table = (pa.ipc.open_stream if file.endswith(".arrows") else pa.ipc.open_file)(file).read_all()
    table.validate(full=True)
    return table


def with_duckdb(file):
    import duckdb

    # Without an extension, DuckDB opens Arrow only through pyarrow.
    relation = duckdb.read_parquet(file) if file.endswith(".parquet") else duckdb.from_arrow(with_pyarrow(file))
    return relation.to_arrow_table()


def with_polars(file):
    import polars

    readers = {"parquet": polars.read_parquet, "arrows": polars.read_ipc_stream, "arrow": polars.read_ipc}
    return readers[file.rsplit(".", 1)[1]](file).to_arrow()


@functools.cache
def session():
    from pyspark.sql import SparkSession
    from to_parquet import ThriftDataSource

    spark = SparkSession.builder.getOrCreate()
    spark.dataSource.register(ThriftDataSource)
    return spark


def with_spark(file, schema=None, **options):
    """With options it reads Thrift, through the data source."""
    reader = session().read.format("thrift" if options else "parquet").options(**options)
    frame = (reader.schema(schema) if schema else reader).load(file)
    # Generating code for hundreds of columns takes Spark far longer than reading a few rows without it.
    session().conf.set("spark.sql.codegen.factoryMode", "NO_CODEGEN")
    return pa.table(frame.toArrow())


def outcome(reader, file, options=None):
    try:
        table = globals()[f"with_{reader}"](file, **(options or {}))
        return [row for batch in table.to_batches() for row in rows(batch.schema.names, batch.columns)]
    except Exception as error:
        return f"{type(error).__name__}: {error}"


with open(sys.argv[1]) as jobs, open(sys.argv[2], "w") as results:
    json.dump([outcome(**job) for job in json.load(jobs)], results)

"""Thrift files to Parquet on Spark. Each task runs `thriftstream decode` on a range of a file, or on a whole file.

spark-submit to_parquet.py --format "--idl events.thrift --type Span --protocol compact" --out spans.parquet spans.bin
"""

import argparse
import os
import shlex
import subprocess

from pyspark.sql import SparkSession


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=os.path.abspath, help="at the same path on every executor")
    parser.add_argument("--out", required=True, help="the Parquet folder")
    parser.add_argument("--format", required=True, type=shlex.split, help="the schema and format flags")
    parser.add_argument("--decode", default=[], type=shlex.split, help="more flags for decode, such as --fields")
    parser.add_argument("--range-bytes", default=128 * 2**20, type=int, help="the input of one task")
    parser.add_argument("--schema", help="the columns, as DDL; without it they are inferred, which decodes twice")
    return parser.parse_args()


def lines_of(*arguments):
    """Streams the command's output. Its failure fails the task, and its message is in the executor's log."""
    with subprocess.Popen(["thriftstream", *arguments], stdout=subprocess.PIPE, encoding="utf-8") as process:
        yield from process.stdout
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, process.args)


def tasks_for(file, options):
    """The last arguments of each decode. A compressed file cannot be split, and a short one need not be."""
    with open(file, "rb") as stream:
        is_compressed = stream.read(3) == b"\x1f\x8b\x08" or any(flag.endswith("zlib") for flag in options.format)
    parts = -(-os.path.getsize(file) // options.range_bytes)
    if is_compressed or parts <= 1:
        return [[file]]
    return [["--range", line.strip(), file] for line in lines_of("split", "--parts", str(parts), *options.format, file)]


def main():
    options = parse_arguments()
    spark = SparkSession.builder.appName("thrift-to-parquet").getOrCreate()
    spread = lambda items: spark.sparkContext.parallelize(items, len(items))

    tasks = spread(options.files).flatMap(lambda file: tasks_for(file, options)).collect()
    decode = ["decode", "--i64", "number", *options.format, *options.decode]
    lines = spread(tasks).flatMap(lambda task: lines_of(*decode, *task))
    spark.read.json(lines, schema=options.schema, mode="FAILFAST").write.parquet(options.out)
    print(f"Wrote {options.out} from {len(tasks)} tasks")


if __name__ == "__main__":
    main()

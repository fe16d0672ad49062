"""Prints what a Parquet folder of spans holds, for comparison with a single process."""

import sys

from pyspark.sql import SparkSession

spans = SparkSession.builder.getOrCreate().read.parquet(sys.argv[1])
sums = ["count(*)", "sum(duration)", "sum(cast(traceId as decimal(38, 0)))", "sum(size(tags))", "sum(length(operation))"]
print("totals", dict(spans.dtypes)["traceId"], *spans.selectExpr(*sums).first())

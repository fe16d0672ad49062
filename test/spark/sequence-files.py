"""Reads our SequenceFiles and prints their digests, and writes their records again with Hadoop's writer.

sequence-files.py JOB ARGUMENT... runs that job first, since starting Spark takes most of a test's time.
"""

import hashlib
import runpy
import sys

from pyspark.sql import SparkSession

sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")

context = SparkSession.builder.getOrCreate().sparkContext
for path in ["zlib.seq", "plain.seq"]:
    # With several splits, Hadoop has to find the sync marks.
    pairs = context.sequenceFile(path, minSplits=3)
    splits = [records for records in pairs.values().glom().collect() if records]
    print(path, len(splits), hashlib.sha256(b"".join(record for records in splits for record in records)).hexdigest())

pairs.saveAsSequenceFile("from-spark")
pairs.saveAsSequenceFile("from-spark-snappy", "org.apache.hadoop.io.compress.SnappyCodec")

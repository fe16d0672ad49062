import { testManual } from "../support/manual.ts";

process.env.SPARK_LOCAL_IP = "127.0.0.1"; // Otherwise Spark listens on every interface.

testManual("spark");

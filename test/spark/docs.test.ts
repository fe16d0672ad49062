import { testManual } from "../support/manual.ts";

testManual("spark");

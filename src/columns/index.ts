/**
 * Thrift records as Arrow or Parquet, with the types of their schema.
 * @module
 */

export { type ArrowOptions, toArrow } from "./arrow/to-arrow.ts";
export { type ParquetOptions, toParquet } from "./parquet/to-parquet.ts";

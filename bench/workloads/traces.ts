/**
 * The messages between the suite `streaming` and its processes.
 * @module
 */

export interface Setup {
  readonly protocol: "binary" | "compact";
  readonly isHttp: boolean;
}

export interface Order {
  readonly action: "listen" | "report" | "readRecords" | "upload" | "download";
  /** The server to call. A server that is given one is a proxy. */
  readonly port?: number | undefined;
  /** How many times over the spans are sent. */
  readonly copies?: number;
}

export interface Report {
  /** The port that is listened on, or the number of spans that were received. */
  readonly value: number;
  /** Since the last report. */
  readonly cpuSeconds: number;
  readonly peakBytes: number;
}

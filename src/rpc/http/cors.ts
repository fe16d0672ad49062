import { limitOption } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import { checkHeader, type HeaderFields } from "./headers.ts";

/** Lets pages of other origins call the server. */
export interface CorsOptions {
  /** The origins that may call, such as `"https://example.com"`. `"*"` stands for all. Others get the status 403. */
  readonly origins: readonly string[] | "*";
  /** The request headers that a page may send, besides those that `httpChannel` sets itself. By default, any. */
  readonly headers?: readonly string[] | undefined;
  /** Whether a page may send its cookies. The origins must then be listed. @default false */
  readonly credentials?: boolean | undefined;
  /** How long a browser may remember the answer to a preflight request. @default 600 */
  readonly maxAgeSeconds?: number | undefined;
}

const channelHeaders = ["content-type", "accept", "client_timeout", "queue_timeout", "thrift_priority"];

export class Cors {
  readonly #origins: ReadonlySet<string>;
  readonly #allowedHeaders: string | undefined;
  readonly #hasCredentials: boolean;
  readonly #maxAgeSeconds: number;

  constructor(options: CorsOptions) {
    const origins = options?.origins === "*" ? ["*"] : options?.origins;
    if (!Array.isArray(origins)) {
      throw new TypeError(`The option cors.origins is ${describeValue(origins)}, expected an array of origins or "*"`);
    }
    this.#origins = new Set(origins.map(originOption));
    this.#hasCredentials = options.credentials === true;
    if (this.#hasCredentials && this.#origins.has("*")) {
      throw new TypeError(
        'The option cors.credentials needs a list of origins: with "*", any site could call as your users',
      );
    }
    for (const name of options.headers ?? []) checkHeader(name, "");
    this.#allowedHeaders = options.headers && [...channelHeaders, ...options.headers].join(", ");
    this.#maxAgeSeconds = limitOption("cors.maxAgeSeconds", options.maxAgeSeconds, 600);
  }

  /** Whether a request comes from a listed origin, from the server's own, or from no page at all. */
  admits(request: ReadonlyMap<string, string>, host: string): boolean {
    const origin = request.get("origin");
    if (origin === undefined || this.#lists(origin)) return true;
    // A browser knows best, since a proxy may have changed the host and the scheme.
    const site = request.get("sec-fetch-site");
    return site === undefined ? URL.canParse(origin) && new URL(origin).host === host : site === "same-origin";
  }

  /** The headers that answer a preflight request, besides those of `allow`. */
  preflight(request: ReadonlyMap<string, string>): HeaderFields {
    return {
      "access-control-allow-methods": "POST",
      "access-control-allow-headers":
        this.#allowedHeaders ?? request.get("access-control-request-headers") ?? channelHeaders.join(", "),
      "access-control-max-age": String(this.#maxAgeSeconds),
    };
  }

  /** Adds to a response's headers those that let the page read it, and the headers that the handler has set. */
  allow(request: ReadonlyMap<string, string>, response: HeaderFields): void {
    const origin = request.get("origin");
    if (origin !== undefined && this.#lists(origin)) {
      const exposed = Object.keys(response).filter((name) => !/^(content-|access-control-)/.test(name));
      if (exposed.length > 0) response["access-control-expose-headers"] = exposed.join(", ");
      if (this.#hasCredentials) response["access-control-allow-credentials"] = "true";
      response["access-control-allow-origin"] = origin;
    }
    response.vary = response.vary ? `${response.vary}, origin` : "origin";
  }

  #lists(origin: string): boolean {
    return this.#origins.has(origin) || this.#origins.has("*");
  }
}

/** Spells an origin as a browser sends it. */
function originOption(origin: string): string {
  if (origin === "*" || origin === "null") return origin;
  const url = typeof origin === "string" && URL.canParse(origin) ? new URL(origin) : undefined;
  if (url?.host && !url.host.includes("*") && /^\/?$/.test(url.pathname + url.search))
    return `${url.protocol}//${url.host}`;
  throw new TypeError(
    `The option cors.origins has ${describeValue(origin)}, expected an origin such as "https://example.com"`,
  );
}

import type { HeadersInput } from "../../framing/header/codec.ts";
import { lossyText } from "../../framing/header/frame.ts";
import { abortable } from "../../io/source.ts";
import { assertService, splitName } from "../../message/body-type.ts";
import type { AnyService, Method } from "../../schema/service.ts";
import { type CodecOptions, resolveSettings } from "../../wire/settings.ts";
import { describeValue, nearest, quote } from "../../wire/text.ts";
import { mergeHeaders } from "../headers.ts";
import { type Interceptor, intercept } from "../interceptor.ts";
import type { Args, ReturnedInput } from "../method-types.ts";
import { RawMessage } from "../raw-message.ts";
import { durationOption } from "../timers.ts";
import { type CallContext, type ConnectionInfo, Context, type RequestHeaders } from "./context.ts";
import { Exchange, type Route, type Router } from "./exchange.ts";
import { type ErrorHook, printError } from "./report.ts";

type Handler<M extends AnyService["methods"][string]> = (
  args: Args<M>,
  context: CallContext,
) => ReturnedInput<M> | PromiseLike<ReturnedInput<M>>;

/** One function for each method that can be called. It gets the arguments as one object, by name. */
export type Handlers<S extends AnyService> = {
  readonly [Name in keyof S["methods"] as S["methods"][Name]["streaming"] extends string ? never : Name]: Handler<
    S["methods"][Name]
  >;
};

export interface ServerCall {
  readonly method: Method;
  readonly args: Readonly<Record<string, unknown>>;
  readonly context: CallContext;
}

export type ServerInterceptor = Interceptor<ServerCall>;

/** Is given a whole message, and gives the whole reply, as `Channel.send` does. Interceptors do not see these calls. */
export type Fallback = (
  message: Uint8Array,
  context: CallContext,
) => Uint8Array | undefined | PromiseLike<Uint8Array | undefined>;

export interface FailureOptions {
  /** Takes the calls that have no handler, which otherwise get the error `unknown-method`. */
  readonly fallback?: Fallback | undefined;
  /** By default it prints to standard error. */
  readonly onError?: ErrorHook | undefined;
  /** Sends the message of an undeclared error to the peer, instead of "Internal error". @default false */
  readonly exposeErrors?: boolean | undefined;
  /** After this, or the caller's own timeout, the handler's signal aborts and the peer gets an error. @default Infinity */
  readonly timeoutMs?: number | undefined;
}

export interface ProcessorOptions extends FailureOptions {
  /** The first is the outermost. */
  readonly interceptors?: readonly ServerInterceptor[] | undefined;
}

export interface MultiplexOptions extends FailureOptions {
  /** The name of the service that takes calls with no prefix. */
  readonly defaultService?: string | undefined;
}

export interface HandleOptions extends CodecOptions {
  readonly headers?: HeadersInput | undefined;
  /** Is given the headers that the handler has set. */
  readonly onHeaders?: ((headers: ReadonlyMap<string, string>) => void) | undefined;
  readonly connection?: ConnectionInfo | undefined;
  /** Aborting passes on to the handler, and rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** Answers calls. It has no state of its own, so it can serve any number of connections. */
export interface Processor {
  /**
   * Answers one message, with its envelope and no frame, in its own protocol. A oneway call gives `undefined`. It
   * rejects only if there is no envelope to answer.
   */
  handle(message: Uint8Array, options?: HandleOptions): Promise<Uint8Array | undefined>;
  /** @internal */
  readonly router: Router;
}

/** @example createProcessor(Calculator, { add: ({ a, b }) => a + b }); */
export function createProcessor<S extends AnyService>(
  service: S,
  handlers: NoInfer<Handlers<S>>,
  options?: ProcessorOptions,
): Processor;
export function createProcessor<S extends AnyService>(
  service: S,
  handlers: NoInfer<Partial<Handlers<S>>>,
  options: ProcessorOptions & { readonly fallback: Fallback },
): Processor;
export function createProcessor(service: AnyService, handlers: object, options: ProcessorOptions = {}): Processor {
  assertService(service);
  if (typeof handlers !== "object" || handlers === null) {
    throw new TypeError(`The handlers are ${describeValue(handlers)}, expected an object of functions`);
  }
  const unrouted = routeWithout(options);
  const routes = new Map<string, Route>();
  const invoke = intercept(options.interceptors, ({ method, args, context }: ServerCall) =>
    Reflect.apply(Reflect.get(handlers, method.name), handlers, [args, context]),
  );
  for (const method of Object.values(service.methods as Record<string, Method>)) {
    const isHandled = hasHandler(service, handlers, method.name);
    routes.set(method.name, { ...unrouted, method, invoke: isHandled ? invoke : undefined });
  }
  return processorOf({ onError: unrouted.onError, find: (name) => routes.get(name) ?? unrouted });
}

/**
 * Several services behind one processor. A call names its service as `Service:method`.
 * @example multiplex({ Calculator: calculator, Health: health }, { defaultService: "Calculator" });
 */
export function multiplex(processors: Readonly<Record<string, Processor>>, options: MultiplexOptions = {}): Processor {
  const routers = new Map(Object.entries(processors).map(([name, processor]) => [name, routerOf(processor)]));
  const { defaultService } = options;
  if (defaultService !== undefined && !routers.has(defaultService)) {
    throw new TypeError(`The option defaultService is ${describeValue(defaultService)}, which is not a service here`);
  }
  const unrouted = routeWithout(options);
  return processorOf({
    onError: unrouted.onError,
    find(name) {
      const { service = defaultService, method } = splitName(name);
      const route = service === undefined ? undefined : routers.get(service)?.find(method);
      return route && (route.invoke || route.fallback || !unrouted.fallback) ? route : unrouted;
    },
  });
}

export function routerOf(processor: Processor): Router {
  if (processor?.router) return processor.router;
  throw new TypeError(`The processor is ${describeValue(processor)}, expected one from createProcessor or multiplex`);
}

function routeWithout({ fallback, onError = printError, exposeErrors = false, timeoutMs }: FailureOptions): Route {
  const limit = durationOption("timeoutMs", timeoutMs);
  return { method: undefined, invoke: undefined, fallback, onError, exposeErrors, timeoutMs: limit };
}

/** What every object inherits, such as `toString`, is no handler. A name that is nearly right is a slip. */
function hasHandler(service: AnyService, handlers: object, name: string): boolean {
  const handler: unknown = Reflect.get(handlers, name);
  const isInherited = name === "constructor" ? !Object.hasOwn(handlers, name) : handler === Reflect.get({}, name);
  if (typeof handler === "function" && !isInherited) return true;
  const strays = Object.entries(handlers).filter(
    ([key, value]) => typeof value === "function" && !service.methods[key],
  );
  const slip = nearest(name, new Map(strays).keys());
  if (slip) throw new TypeError(`The service ${service.name} has no method ${quote(slip)}; did you mean ${name}?`);
  return false;
}

function processorOf(router: Router): Processor {
  return {
    router,
    async handle(message, options = {}) {
      const { signal, connection = { state: {} } } = options;
      const request = new RawMessage(message, resolveSettings(options));
      const context = new Context(request.envelope, connection, splitHeaders(options.headers));
      const reply = await runAlone(new Exchange(router, request, context), signal);
      if (reply) options.onHeaders?.(splitHeaders(context.responseHeaders).headers);
      return reply;
    },
  };
}

/** Runs a call that has no connection of ours around it. */
export function runAlone(exchange: Exchange, signal: AbortSignal | undefined): Promise<Uint8Array | undefined> {
  return abortable(async () => exchange.run(0), signal).catch((reason) => {
    exchange.abandon(reason);
    throw reason;
  });
}

function splitHeaders(input: HeadersInput | undefined): RequestHeaders {
  const headers = new Map<string, string>();
  const binaryHeaders = new Map<string, Uint8Array>();
  for (const [name, value] of mergeHeaders(input)) {
    const text = typeof value === "string" ? value : lossyText(value);
    headers.set(name, text);
    if (typeof value !== "string" && text.includes("\ufffd")) binaryHeaders.set(name, value);
  }
  return { headers, binaryHeaders };
}

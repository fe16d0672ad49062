import type { HeadersInput } from "../../framing/header/codec.ts";
import { lossyText } from "../../framing/header/frame.ts";
import { assertService, splitName } from "../../message/body-type.ts";
import type { AnyService, Method } from "../../schema/service.ts";
import { type CodecOptions, resolveSettings } from "../../wire/settings.ts";
import { describeValue, nearest, quote } from "../../wire/text.ts";
import { mergeHeaders } from "../headers.ts";
import { intercept } from "../interceptor.ts";
import type { Args, ReturnedInput } from "../method-types.ts";
import { RawMessage } from "../raw-message.ts";
import { streamsOf } from "../streaming/with-streams.ts";
import { durationOption } from "../timers.ts";
import { type CallContext, type ConnectionInfo, Context, type RequestHeaders } from "./context.ts";
import { Exchange } from "./exchange.ts";
import { type ErrorHook, printError } from "./report.ts";
import type { Fallback, FinishHook, Route, Router, ServerCall, ServerInterceptor } from "./route.ts";
import { runAlone } from "./run-alone.ts";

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

export interface FailureOptions {
  /** Takes the calls that have no handler, which otherwise get the error `unknown-method`. */
  readonly fallback?: Fallback | undefined;
  /** Is told of each error whose text the caller does not get. By default it prints to standard error. */
  readonly onError?: ErrorHook | undefined;
  /** Is called once for every call, whatever became of it, also for those that no interceptor sees. */
  readonly onFinish?: FinishHook | undefined;
  /** Sends the message of an undeclared error to the peer, instead of "Internal error". @default false */
  readonly exposeErrors?: boolean | undefined;
  /** After this, or the caller's own timeout, the handler's signal aborts and the peer gets an error. @default Infinity */
  readonly timeoutMs?: number | undefined;
}

export interface ProcessorOptions extends FailureOptions {
  /** Wrap every handler. The first is the outermost. */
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
  const unrouted = defaultRoute(options);
  const routes = new Map<string, Route>();
  const invoke = intercept(options.interceptors, ({ method, args, context }: ServerCall) =>
    Reflect.apply(Reflect.get(handlers, method.name), handlers, [args, context]),
  );
  for (const method of Object.values(service.methods as Record<string, Method>)) {
    const isHandled = hasHandler(service, handlers, method.name);
    routes.set(method.name, { ...unrouted, method, invoke: isHandled ? invoke : undefined });
  }
  return processorOf({
    onError: unrouted.onError,
    streamsArguments: [...routes.values()].some(({ method }) => streamsOf(method)?.args),
    find: (name) => routes.get(name) ?? unrouted,
  });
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
  const unrouted = defaultRoute(options);
  return processorOf({
    onError: unrouted.onError,
    streamsArguments: [...routers.values()].some((router) => router.streamsArguments),
    find(name) {
      const { service = defaultService, method } = splitName(name);
      const route = service === undefined ? undefined : routers.get(service)?.find(method);
      if (!route || (unrouted.fallback && !route.invoke && !route.fallback)) return unrouted;
      return route.onFinish || !unrouted.onFinish ? route : { ...route, onFinish: unrouted.onFinish };
    },
  });
}

export function routerOf(processor: Processor): Router {
  if (processor?.router) return processor.router;
  throw new TypeError(`The processor is ${describeValue(processor)}, expected one from createProcessor or multiplex`);
}

/** The route of the names that have no handler. */
function defaultRoute(options: FailureOptions): Route {
  const { fallback, onError = printError, onFinish, exposeErrors = false } = options;
  if (onFinish !== undefined && typeof onFinish !== "function") {
    throw new TypeError(`The option onFinish is ${describeValue(onFinish)}, expected a function`);
  }
  const timeoutMs = durationOption("timeoutMs", options.timeoutMs);
  return { method: undefined, invoke: undefined, fallback, onError, onFinish, exposeErrors, timeoutMs };
}

/** Ignores inherited members such as `toString`, and rejects a handler whose name looks like a misspelt method. */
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
      const exchange = new Exchange(router, request, context);
      const reply = await runAlone(exchange, signal);
      exchange.finish(reply?.length ?? 0);
      if (reply) options.onHeaders?.(splitHeaders(context.responseHeaders).headers);
      return reply;
    },
  };
}

/** Headers as a handler sees them: all as text, and the exact bytes of those that are not UTF-8. */
export function splitHeaders(input: HeadersInput | undefined): RequestHeaders {
  const headers = new Map<string, string>();
  const binaryHeaders = new Map<string, Uint8Array>();
  for (const [name, value] of mergeHeaders(input)) {
    const text = typeof value === "string" ? value : lossyText(value);
    headers.set(name, text);
    if (typeof value !== "string" && text.includes("\ufffd")) binaryHeaders.set(name, value);
  }
  return { headers, binaryHeaders };
}

/**
 * Wraps every call. It may change the call, the result or the error, answer by itself, or call `next` again.
 * @example
 * const log = (next) => async (call) => {
 *   console.log(call.method.name);
 *   return next(call);
 * };
 */
export type Interceptor<Call> = (next: (call: Call) => Promise<unknown>) => (call: Call) => unknown;

/** Wraps `innermost` in the interceptors. With none it is returned as it is, so a synchronous handler costs no promise. */
export function intercept<Call>(
  interceptors: readonly Interceptor<Call>[] = [],
  innermost: (call: Call) => unknown,
): (call: Call) => unknown {
  return interceptors.reduceRight((next, interceptor) => {
    const wrapped = interceptor(async (call) => next(call));
    if (typeof wrapped === "function") return wrapped;
    throw new TypeError("An interceptor must return a function, as in (next) => (call) => next(call)");
  }, innermost);
}

/**
 * Lists `roots` and all that they lead to, each after its dependencies except where those form a circle. It keeps its
 * own stack, since a chain of definitions can be longer than the call stack is deep.
 */
export function dependenciesFirst<T>(roots: Iterable<T>, dependenciesOf: (item: T) => Iterable<T>): T[] {
  const ordered: T[] = [];
  const seen = new Set<T>();
  const path: T[] = [];
  const pending = [roots[Symbol.iterator]()];
  for (let top = pending.at(-1); top; top = pending.at(-1)) {
    const step = top.next();
    if (step.done) {
      pending.pop();
      if (path.length > 0) ordered.push(path.pop() as T);
    } else if (!seen.has(step.value)) {
      seen.add(step.value);
      path.push(step.value);
      pending.push(dependenciesOf(step.value)[Symbol.iterator]());
    }
  }
  return ordered;
}

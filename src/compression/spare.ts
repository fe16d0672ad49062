/** Keeps one costly object for its next user, so that each of many small values does not allocate its own. */
export class Spare<T> {
  readonly #create: () => T;
  #kept: T | undefined;

  constructor(create: () => T) {
    this.#create = create;
  }

  /** The object is the caller's alone until `keep`. It still holds whatever its last user left in it. */
  take(): T {
    const taken = this.#kept ?? this.#create();
    this.#kept = undefined;
    return taken;
  }

  keep(value: T): void {
    this.#kept = value;
  }
}

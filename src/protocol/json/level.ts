/** An open bracket. Each level links to the one around it, so saving the state takes only the innermost and its count. */
export class Level {
  readonly kind: "outside" | "envelope" | "struct" | "list" | "map";
  readonly outer: Level;
  /** The declared length of a container that is being read. */
  readonly length: number;
  /** How many values have begun, with keys counted. */
  begun = 0;

  constructor(kind: Level["kind"], outer?: Level, length = 0) {
    this.kind = kind;
    this.outer = outer ?? this;
    this.length = length;
  }
}

export interface SavedLevel {
  readonly level: Level;
  readonly begun: number;
}

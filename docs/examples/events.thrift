enum Level { DEBUG = 0, INFO = 1, WARN = 2, ERROR = 3 }

struct Tag {
  1: required string key
  2: optional string text
  5: optional i64 count
}

/** One operation of a distributed trace. */
struct Span {
  1: required i64 traceId
  4: required string operation
  7: required i32 duration
  8: list<Tag> tags = []
  10: Level level = Level.INFO
}

/** A single value that can be larger than memory. */
struct Archive {
  1: required string name
  2: required list<Span> spans
}

struct Row {
  1: required i32 id
  2: optional string text
}

service Table {
  i32 upload(1: string name, 2: list<Row> rows)
  list<Row> download(1: i32 count)
}

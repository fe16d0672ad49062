- id: thriftstream-lint
  name: thriftstream lint
  description: Check Thrift IDL for mistakes and style
  entry: thriftstream lint
  language: node
  files: \.thrift$

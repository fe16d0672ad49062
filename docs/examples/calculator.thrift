exception DivisionByZero {
  1: string message
}

service Calculator {
  i32 add(1: required i32 a, 2: required i32 b)
  double divide(1: required double a, 2: required double b) throws (1: DivisionByZero byZero)
  oneway void log(1: string text)
}

struct User {
  1: i64 id
  2: string name
  3: string email
  4: list<string> roles
  5: double score
}

service Users {
  User update(1: User user)
}

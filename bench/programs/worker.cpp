// Apache's generated C++ at one job, answering as worker.ts does.
// Usage: worker Span|Series|Page binary|compact decode|encode FILE

#include <chrono>
#include <fstream>
#include <iostream>
#include <iterator>

#include <thrift/protocol/TBinaryProtocol.h>
#include <thrift/protocol/TCompactProtocol.h>
#include <thrift/transport/TBufferTransports.h>

#include "events_types.h"

using namespace apache::thrift::protocol;
using apache::thrift::transport::TMemoryBuffer;

template <class Record, class Protocol, class Visit>
void decode(std::string& bytes, Visit visit) {
  auto buffer = std::make_shared<TMemoryBuffer>(reinterpret_cast<uint8_t*>(bytes.data()), bytes.size());
  Protocol input(buffer);
  while (buffer->available_read() > 0) {
    Record record;
    record.read(&input);
    visit(record);
  }
}

template <class Record, class Protocol>
int serve(const std::string& direction, std::string& bytes) {
  std::vector<Record> records;
  decode<Record, Protocol>(bytes, [&](const Record& record) { records.push_back(record); });

  auto buffer = std::make_shared<TMemoryBuffer>();
  auto encode = [&] {
    buffer->resetBuffer();
    Protocol output(buffer);
    for (const Record& record : records) record.write(&output);
  };
  encode();
  if (buffer->getBufferAsString() != bytes) {
    std::cerr << "C++ does not write back the bytes that it read" << std::endl;
    return 1;
  }
  std::cout << "{}" << std::endl;

  auto pass = [&] {
    if (direction == "encode") return encode();
    // The optimiser must assume that the record is used.
    decode<Record, Protocol>(bytes, [](const Record& record) { asm volatile("" : : "r"(&record) : "memory"); });
  };
  for (std::string line; std::getline(std::cin, line);) {
    // The requests are those of worker.ts. The output has been checked above.
    if (line == "settle") {
      std::cout << "null" << std::endl;
      continue;
    }
    if (line == "steady") pass();
    auto start = std::chrono::steady_clock::now();
    pass();
    std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() << std::endl;
  }
  return 0;
}

template <class Protocol>
int serveType(const std::string& type, const std::string& direction, std::string& bytes) {
  if (type == "Span") return serve<events::Span, Protocol>(direction, bytes);
  if (type == "Series") return serve<events::Series, Protocol>(direction, bytes);
  return serve<events::Page, Protocol>(direction, bytes);
}

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  std::ifstream file(argv[4], std::ios::binary);
  std::string bytes(std::istreambuf_iterator<char>(file), {});
  if (std::string(argv[2]) == "binary") return serveType<TBinaryProtocolT<TMemoryBuffer>>(argv[1], argv[3], bytes);
  return serveType<TCompactProtocolT<TMemoryBuffer>>(argv[1], argv[3], bytes);
}

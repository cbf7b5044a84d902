#include "cli/selftest/memory_copies.h"

#include <fmt/format.h>

#include <random>

namespace copyguard {

MemoryCopies::MemoryCopies(TestDevice& device, uint64_t bytes, Placement where)
    : source(device.guardedBuffer("source", bytes, kBothTransfers, where)),
      destination(device.guardedBuffer("destination", bytes, kBothTransfers, where)),
      sourceBefore_(source.content()),
      before_(destination.content()),
      expected_(before_) {}

std::vector<gpu::MemoryRecord> MemoryCopies::slots(uint32_t count, bool shuffled) const {
  std::vector<gpu::MemoryRecord> records;
  records.reserve(count);
  for (uint64_t i = 0; i < count; ++i) {
    records.push_back(record(i * kSlotBytes + i % 3 * 4, i * kSlotBytes, 16 - i % 4 * 4));
  }
  if (shuffled) std::ranges::shuffle(records, std::mt19937(count));
  return records;
}

void MemoryCopies::expect(const gpu::MemoryRecord& record, const GuardedBuffer& from) {
  std::ranges::copy(from.bytes.subspan(record.source - from.address, record.size),
                    expected_.data() + (record.destination - destination.address));
  carriedOut_.push_back(record);
}

void MemoryCopies::expect(const std::vector<gpu::MemoryRecord>& records) {
  for (const gpu::MemoryRecord& each : records) expect(each, source);
}

std::string MemoryCopies::whatIsWrong() const {
  if (!std::ranges::equal(source.bytes, sourceBefore_)) return "the source buffer was written";
  const std::span<const std::byte> found = destination.bytes;
  const auto at = static_cast<uint64_t>(std::ranges::mismatch(found, expected_).in1 - found.begin());
  if (at == found.size()) return "";
  const uint64_t address = destination.address + at;
  for (const gpu::MemoryRecord& each : carriedOut_) {
    const uint64_t offset = address - each.destination;
    if (offset >= each.size) continue;
    const char* fault = found[at] == before_[at] ? "is not written" : "gets wrong bytes";
    return offset == 0 ? fmt::format("a record's destination of {} bytes {}", each.size, fault)
                       : fmt::format("a record's destination of {} bytes {} from byte {} on", each.size, fault, offset);
  }
  const auto endsHere = [&](const gpu::MemoryRecord& each) { return each.destination + each.size == address; };
  return std::ranges::any_of(carriedOut_, endsHere) ? "bytes past the end of a record's destination are written"
                                                    : "bytes that no record was to write are written";
}

void MemoryCopies::requireRight() const {
  if (const std::string wrong = whatIsWrong(); !wrong.empty()) throw WrongResult(wrong);
}

}  // namespace copyguard

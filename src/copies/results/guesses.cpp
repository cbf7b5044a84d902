#include "copies/results/guesses.h"

#include <bit>
#include <cstring>
#include <ranges>
#include <utility>

#include "copies/results/host_rules.h"

namespace copyguard {
namespace {

constexpr uint32_t kSampledRecords = 64;
constexpr uint64_t kWidestGuessedStride = 256;
// Of a memory record.
constexpr size_t kLowSizeWord = 4;
constexpr size_t kHighSizeWord = 5;

std::span<const std::byte> bytesOfRecord(const CallResults& results, uint32_t record) {
  return {results.record(record), results.recordSize};
}

// Reads a call's bytes as if its records had another layout.
template <typename Rules>
class OtherLayouts {
 public:
  OtherLayouts(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results)
      : rules_(recorded, addresses, results),
        results_(results),
        stride_(recorded.call.records.stride),
        sampled_(std::min(recorded.call.count, kSampledRecords)) {}

  std::optional<Guess> guess() {
    if (kIsMemory && onlyHighSizesAreWrong()) return Guess{.kind = Guess::Kind::NarrowSize};
    for (uint64_t stride = sizeof(Record) - (kIsMemory ? 4 : 0); stride <= kWidestGuessedStride; stride += 4) {
      if (!misfitsAreBad(stride)) continue;
      for (const bool narrowSize : {false, true}) {
        const bool isPossible = narrowSize ? kIsMemory : stride >= sizeof(Record);
        if (isPossible && areValidAt(stride, narrowSize)) {
          return Guess{Guess::Kind::Stride, stride, stride_, narrowSize};
        }
      }
    }
    return std::nullopt;
  }

 private:
  using Record = decltype(std::declval<Rules>().loadRecord(0));
  using Words = std::array<uint32_t, sizeof(Record) / 4>;
  static constexpr bool kIsMemory = std::is_same_v<Rules, gpu::MemoryRules>;

  Words wordsOf(uint32_t record) { return std::bit_cast<Words>(rules_.loadRecord(record)); }

  bool isValid(const Words& words, uint32_t index) {
    typename Rules::ValidRanges validRanges{};
    return !gpu::breaksAny(rules_.judge(std::bit_cast<Record>(words), index, validRanges).faults);
  }

  bool onlyHighSizesAreWrong() {
    size_t mended = 0;
    for (const BadRecord& bad : results_.bad | std::views::take(kSampledRecords)) {
      if (looksUnwritten(bytesOfRecord(results_, bad.index))) continue;
      Words words = wordsOf(bad.index);
      if (std::exchange(words[kHighSizeWord], 0) == 0 || words[kLowSizeWord] == 0) return false;
      if (!isValid(words, bad.index)) return false;
      ++mended;
    }
    return mended != 0;
  }

  // A wrong stride spoils every record that does not happen to start where a real one does.
  bool misfitsAreBad(uint64_t stride) const {
    bool any = false;
    for (uint32_t record = 1; record < sampled_; ++record) {
      if (record * stride_ % stride == 0) continue;
      if (!std::ranges::binary_search(results_.bad, record, {}, &BadRecord::index)) return false;
      any = true;
    }
    return any;
  }

  // The padding between the call's records was not saved. Where a field lies there, that of the first stands in.
  bool areValidAt(uint64_t stride, bool narrowSize) {
    uint32_t confirmed = 0;
    for (uint32_t index = 0; index < kSampledRecords && index * stride / stride_ < sampled_; ++index) {
      Words words = wordsOf(0);
      if (kIsMemory) words[kLowSizeWord] = words[kHighSizeWord] = 0;
      uint32_t known = 0;  // a bit for each word
      uint32_t bits = 0;
      for (size_t word = 0; word < (narrowSize ? kHighSizeWord : words.size()); ++word) {
        const uint64_t offset = index * stride + 4 * word;
        if (offset / stride_ >= sampled_ || offset % stride_ >= sizeof(Record)) continue;
        bits |= words[word] = wordsOf(static_cast<uint32_t>(offset / stride_))[offset % stride_ / 4];
        known |= 1U << word;
      }
      const bool knowsAnAddress = (known & 0x3) == 0x3 || (kIsMemory && (known & 0xc) == 0xc);
      if (!knowsAnAddress) continue;
      if (bits == 0) break;
      if (!isValid(words, std::min(index, sampled_ - 1))) return false;
      const bool isEmpty = kIsMemory && (known >> kLowSizeWord & 1) != 0 && words[kLowSizeWord] == 0;
      if (index != 0 && !isEmpty) ++confirmed;
    }
    // That every second or third record is valid may be chance.
    return confirmed >= (stride % stride_ == 0 ? 3 : 1);
  }

  HostRules<Rules> rules_;
  const CallResults& results_;
  const uint64_t stride_;
  const uint32_t sampled_;
};

bool couldFault(const BadRecord& bad) { return gpu::isDangerous(bad.faults); }

}  // namespace

bool hasUnwrittenWords(std::span<const std::byte> bytes) {
  const std::span word = std::as_bytes(std::span(&gpu::kUnwrittenWord, 1));
  size_t next = bytes.empty() ? 0 : std::ranges::find(word, bytes.front()) - word.begin();
  return std::ranges::all_of(bytes, [&](std::byte each) { return each == word[next++ % word.size()]; });
}

bool looksUnwritten(std::span<const std::byte> bytes) {
  return std::ranges::all_of(bytes, [](std::byte each) { return each == std::byte{0}; }) || hasUnwrittenWords(bytes);
}

Guesses::Guesses(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results) {
  if (std::ranges::none_of(results.bad, couldFault)) return;
  std::optional<Guess> layout = gpu::withRulesOf(recorded.call.kind(), [&]<typename Rules>(std::type_identity<Rules>) {
    return OtherLayouts<Rules>(recorded, addresses, results).guess();
  });
  if (layout) otherLayout_ = std::make_shared<Guess>(std::move(*layout));
  if (otherLayout_ && otherLayout_->kind == Guess::Kind::Stride) return;
  Guess unwritten{.kind = Guess::Kind::Unwritten};
  for (const BadRecord& bad : results.bad) {
    if (looksUnwritten(bytesOfRecord(results, bad.index))) unwritten.records.push_back(bad.index);
    unwritten.hasPattern |= hasUnwrittenWords(bytesOfRecord(results, bad.index));
  }
  if (!unwritten.records.empty()) unwritten_ = std::make_shared<Guess>(std::move(unwritten));
}

std::shared_ptr<const Guess> Guesses::about(uint32_t record) const {
  return unwritten_ && std::ranges::binary_search(unwritten_->records, record) ? unwritten_ : otherLayout_;
}

}  // namespace copyguard

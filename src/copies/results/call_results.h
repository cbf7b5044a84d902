// What one execution of a call has left in mapped memory, copied out so that its command buffer can run again.
#pragma once

#include "copies/prepass/recorded_call.h"

namespace copyguard {

// The other record of an overlap. Of several, the lowest is named.
struct Partner {
  auto operator<=>(const Partner&) const = default;

  uint32_t record = gpu::kNone;  // for none
  bool reads = false;
  bool ownReads = false;
};

struct BadRecord {
  uint32_t index = 0;
  gpu::Faults faults{};
  bool skipped = false;
  Partner partner;
};

struct CallResults {
  const std::byte* record(uint32_t index) const { return records.data() + size_t{index} * recordSize; }

  std::vector<std::byte> records;  // as the application wrote them, without padding
  uint32_t recordSize = 0;
  std::vector<BadRecord> bad;  // as the device judged them, in order
  // Of verify_copies: the one for memory, the other for an image.
  std::vector<gpu::Difference> differences;
  std::vector<gpu::WrongBlocks> wrongBlocks;
  bool mayOverlap = false;
  bool differsFromBackup = false;
};

// Whether the device's verdict alone shows that there is nothing to report. `results` is mapped, and the pre-pass has
// written it.
bool isClean(const RecordedCall& recorded, const std::byte* results, bool finished);

// What the device found the records of a finished memory copy to touch. Empty if it does not know.
std::optional<gpu::Summary> summaryOf(const RecordedCall& recorded, const std::byte* results);

// Whether the records are among the results. Those of a clean call may have stayed on the device.
bool hasRecords(const RecordedCall& recorded, const std::byte* results);

CallResults copyResults(const RecordedCall& recorded, const std::byte* results, bool finished);

// The address of the word that a bit of gpu::Difference::margins stands for.
inline uint64_t marginAddress(uint64_t destination, uint64_t size, uint32_t bit) {
  return destination + (bit < gpu::kMarginWords ? 0 : size) + 4 * (uint64_t{bit} - gpu::kMarginWords);
}

}  // namespace copyguard

// A recorded call, and the layout of the memory that checking it takes. Immutable once recorded.
#pragma once

#include "copies/checks/host_checks.h"
#include "report/coverage.h"
#include "report/origin.h"
#include "vulkan/driver/driver.h"
#include "vulkan/objects/buffer.h"
#include "vulkan/objects/labels.h"

namespace copyguard {

// Where a subresource of a linear image lies, as backing locations.
struct LinearLayout {
  uint64_t start;
  uint64_t rowPitch;
  uint64_t slabPitch;
};

// Where the arrays of a call's results start. A call that the host checks has no summaries, bad list or differences.
struct ResultsLayout {
  // The backup includes the execution's id, so that the backup of an earlier execution never matches.
  static constexpr uint64_t kBackupStart = offsetof(gpu::ResultsHeader, checkedExecutionId);

  uint64_t records = 0;  // the checked copy; if the host checks, the records as they were
  uint64_t stride = 0;   // of those
  uint64_t badList = 0;
  uint64_t differences = 0;
  uint64_t sourceStates = 0;  // a word for each record
  uint64_t backup = 0;        // for a capture: what lay at kBackupStart before the driver's copy
  uint64_t backupBytes = 0;
  uint64_t bytes = 0;
};

// From copyguardCmdExpect, as addresses.
struct ExpectedRanges {
  const Extent& of(bool written) const { return written ? destination : source; }

  Extent source = kAllLocations;
  Extent destination = kAllLocations;
  std::shared_ptr<const CallStack> stack;
};

struct RecordedCall {
  uint64_t badEntryBytes() const { return 4 * gpu::kBadEntryHeadWords + call.recordSize(); }
  uint32_t chunkCount() const { return gpu::divideUp(call.count, chunkRecords); }

  CopyCall call;
  std::shared_ptr<const Object> commandBuffer;
  std::shared_ptr<const CallStack> stack;
  VkQueueFlags queueFlags = 0;
  bool lackedIndirectUsage = false;  // which was reported when the call was recorded
  bool onHost = false;               // no shader checks the records; they are copied out for the host
  bool skipsBadRecords = false;
  bool verified = false;
  bool scansSources = false;  // for some that were never written
  bool emulated = false;
  bool hasBackup = false;                 // of its results, from before the copy
  bool prepassChecksAnnotations = false;  // if not, and it has any, the host looks at all its records
  bool sharesEmulation = false;           // with the other calls of its CallGroup
  bool keepsRecordsOnDevice = false;      // the checked copy is there, and reaches the results only if it is needed
  bool hostReadsRecords = false;          // even if they are clean
  uint32_t chunkRecords = gpu::kLargestChunk;
  ResultsLayout layout;
  std::vector<Loss> losses;
  std::optional<ExpectedRanges> expected;
  // The buffer of its records, if they are checked before an earlier copy has run that a barrier orders them after.
  std::shared_ptr<const Buffer> readEarly;

  std::shared_ptr<Image> image;
  ImageTargets targets;
  gpu::ImageConstants constants{};
  std::vector<LinearLayout> linearLayouts;  // per distinct target
  mutable Slots<RecordedCall> slots;        // once it is recorded, under the timeline's event lock
};

// For a call whose records go unchecked.
[[nodiscard]] Finding loseRecords(const CopyCall& call, const std::string& why);

// Fills in what the checks need to know about the destination image.
void describeImage(const Driver& driver, RecordedCall& recorded, const VkExtent3D& granularity);

ResultsLayout layOutResults(const RecordedCall& recorded);

// With the count and the flags of the call, and no addresses yet.
gpu::CallInfo callInfoOf(const CopyCall& call);

// The ImageConstants, the targets and their indices, as the rules read them.
uint64_t imageConstantsBytes(const RecordedCall& recorded);
void writeImageConstants(const RecordedCall& recorded, std::byte* memory, uint64_t address, gpu::CallInfo& info);

Origin originOf(const RecordedCall& recorded, std::shared_ptr<const Object> queue, const Labels& labels,
                const std::vector<std::string>& queueLabels, const std::string& device);

}  // namespace copyguard

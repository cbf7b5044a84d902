// A recorded call, and the layout of the memory that checking it takes. Immutable once recorded.
#pragma once

#include "checks/host_checks.h"

namespace copyguard {

// Where a subresource of a linear image lies, as backing locations.
struct LinearLayout {
  uint64_t start;
  uint64_t rowPitch;
  uint64_t slabPitch;
};

struct RecordedCall {
  // A report is a header, the evidence, a RecordResult per record if `tellsAll` and, if `exports`, every record.
  uint64_t evidenceEntryBytes() const { return 4 * gpu::kEvidenceHeadWords + 2 * call.recordSize(); }
  uint64_t evidenceEnd() const { return gpu::evidenceEnd(call.count, call.recordSize()); }
  uint64_t resultsEnd() const { return evidenceEnd() + (tellsAll ? call.count * sizeof(gpu::RecordResult) : 0); }
  uint64_t exportOffset() const { return onHost ? sizeof(gpu::ResultsHeader) : resultsEnd(); }
  uint64_t reportBytes() const { return exportOffset() + (exports ? call.count * exportStride : 0); }

  CopyCall call;
  std::shared_ptr<const Object> commandBuffer;
  std::shared_ptr<const CallStack> stack;
  bool onHost = false;  // the transfer path
  bool guarded = false;
  bool exports = false;
  bool tellsAll = false;  // if any record is bad, the host learns about those that are not listed too
  uint64_t exportStride = 0;

  std::shared_ptr<Image> image;
  ImageTargets targets;
  gpu::ImageShape shape{};
  std::vector<LinearLayout> linearLayouts;  // per distinct target
};

// The text of a notice about a call whose records go unchecked.
std::string notChecked(const CopyCall& call, std::string_view why);

// Parameters with the counts, flags and scratch offsets filled in and no addresses yet; `checked` is an offset.
struct ScratchPlan {
  gpu::Params params;
  uint64_t bytes;
};

ScratchPlan planScratch(const CopyCall& call, uint32_t checkedStride, uint32_t extraItems = 0);

// The ImageShape, the targets and their indices, as the stages read them.
uint64_t imageConstantsBytes(const RecordedCall& recorded);
void writeImageConstants(const RecordedCall& recorded, std::byte* memory, uint64_t address, gpu::Params& params);

}  // namespace copyguard

#include "emulation/emulated_copy.h"

#include "driver/barriers.h"

namespace copyguard {

EmulatedCopy::EmulatedCopy(const RecordingPoint& point, const RecordedCall& recorded)
    : reference_(point, recorded, Workspace::Emulation) {
  if (!reference_.image || point.driver.traits.unrestrictedDepth) return;
  const std::vector<gpu::StagedArea>& areas = reference_.image->plan().areas;
  for (uint32_t area = 0; area < areas.size(); ++area) {
    if (areas[area].isFloatDepth) floatDepthAreas_.push_back(area);
  }
  if (!floatDepthAreas_.empty()) reference_.use(kStagedBlocksShader);
}

void EmulatedCopy::record(const VkStridedDeviceAddressRangeKHR& records) noexcept {
  const RecordingPoint& point = reference_.point;
  reference_.info().call.records = records.address;
  reference_.info().call.stride = records.stride;
  reference_.recordApart([&] {
    if (!reference_.image) return reference_.dispatchOverRecords();
    reference_.image->recordDownload(point.commands, reference_.staged);
    if (!floatDepthAreas_.empty()) fullBarrier(point.driver, point.commands);
    for (const uint32_t area : floatDepthAreas_) {
      reference_.dispatch(kStagedBlocksShader, gpu::kStageZeroBadDepth, reference_.image->plan().blocksIn(area), area);
    }
    reference_.dispatchOverRecords();
    fullBarrier(point.driver, point.commands);
    reference_.image->recordUpload(point.commands, reference_.staged);
  });
}

}  // namespace copyguard

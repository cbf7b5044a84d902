#include "features/emulation/emulated_copy.h"

#include "vulkan/driver/barriers.h"

namespace copyguard {

EmulatedCopy::EmulatedCopy(const RecordingPoint& point, const RecordedCall& recorded, CallGroup* group)
    : reference_(point, recorded, Workspace::Emulation, group) {
  if (!reference_.image || point.driver.traits.unrestrictedDepth) return;
  const std::vector<gpu::StagedArea>& areas = reference_.image->plan().areas;
  for (uint32_t area = 0; area < areas.size(); ++area) {
    if (areas[area].isFloatDepth) floatDepthAreas_.push_back(area);
  }
  if (!floatDepthAreas_.empty()) reference_.use(kStagedBlocksShader);
}

void EmulatedCopy::record(const VkStridedDeviceAddressRangeKHR& records) noexcept {
  reference_.info().call.records = records.address;
  reference_.info().call.stride = records.stride;
  reference_.recordApart([&] {
    if (reference_.storage) return recordStores();
    reference_.image ? recordRoundTrip(*reference_.image) : reference_.dispatchOverRecords();
  });
}

void EmulatedCopy::recordStores() const {
  const RecordingPoint& point = reference_.point;
  StorageImage& storage = *reference_.storage;
  storage.recordOpen(point.commands);
  for (uint32_t view = 0; view < storage.viewCount(); ++view) {
    if (view != 0) fullBarrier(point.driver, point.commands);
    reference_.dispatchOverRecords(view);
  }
  storage.recordClose(point.commands);
}

void EmulatedCopy::recordRoundTrip(StagedImage& image) const {
  const RecordingPoint& point = reference_.point;
  image.recordDownload(point.commands, reference_.staged);
  if (!floatDepthAreas_.empty()) fullBarrier(point.driver, point.commands);
  for (const uint32_t area : floatDepthAreas_) {
    reference_.dispatch(kStagedBlocksShader, gpu::kStageZeroBadDepth, image.plan().blocksIn(area), area);
  }
  reference_.dispatchOverRecords();
  fullBarrier(point.driver, point.commands);
  image.recordUpload(point.commands, reference_.staged);
}

}  // namespace copyguard

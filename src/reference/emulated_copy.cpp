#include "reference/emulated_copy.h"

#include "prepass/barriers.h"

namespace copyguard {

EmulatedCopy::EmulatedCopy(const RecordingPoint& point, const RecordedCall& recorded)
    : job_(point, recorded, Workspace::Emulation) {
  if (!job_.image || point.driver.traits.unrestrictedDepth) return;
  const std::vector<gpu::StagedArea>& areas = job_.image->plan().areas;
  for (uint32_t area = 0; area < areas.size(); ++area) {
    if (areas[area].isFloatDepth) areasToTame_.push_back(area);
  }
  if (!areasToTame_.empty()) job_.use(Shader::StagedBlocks);
}

void EmulatedCopy::record(const VkStridedDeviceAddressRangeKHR& records) noexcept {
  const RecordingPoint& point = job_.point;
  job_.info().call.records = records.address;
  job_.info().call.stride = records.stride;
  job_.recordApart([&] {
    if (!job_.image) return job_.dispatchOverRecords();
    job_.image->recordDownload(point.commands, job_.staged);
    if (!areasToTame_.empty()) fullBarrier(point.driver, point.commands);
    for (const uint32_t area : areasToTame_) {
      job_.dispatch(Shader::StagedBlocks, gpu::kStageTameDepth, job_.image->plan().blocksIn(area), area);
    }
    job_.dispatchOverRecords();
    fullBarrier(point.driver, point.commands);
    job_.image->recordUpload(point.commands, job_.staged);
  });
}

}  // namespace copyguard

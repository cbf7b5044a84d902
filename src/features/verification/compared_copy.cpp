#include "features/verification/compared_copy.h"

#include "vulkan/driver/barriers.h"

namespace copyguard {

ComparedCopy::ComparedCopy(const RecordingPoint& point, const RecordedCall& recorded)
    : recorded_(recorded), reference_(point, recorded, Workspace::Verification) {
  if (recorded.image && (recorded.image->info.flags & VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT)) {
    throw Unavailable("parts of the image may have no memory, and what they read as is undefined");
  }
  reference_.use(kVerifyRecordsShader);
  if (recorded.image) reference_.use(kStagedBlocksShader);
}

void ComparedCopy::recordBefore(const BufferRange& results) noexcept {
  const RecordingPoint& point = reference_.point;
  const ResultsLayout& layout = recorded_.layout;
  gpu::ReferenceInfo& info = reference_.info();
  info.results = results.address;
  info.call.records = results.address + layout.records;
  info.call.stride = layout.stride;
  info.call.differences = results.address + layout.differences;
  reference_.recordApart([&] {
    reference_.dispatch(kVerifyRecordsShader, gpu::kStageBeforeCopy, recorded_.call.count);
    if (!reference_.image) return;
    reference_.image->recordDownload(point.commands, reference_.staged);
    const std::array<gpu::WrongBlocks, 2> none{{{gpu::kNone}, {gpu::kNone}}};
    point.driver.vk.CmdUpdateBuffer(point.commands, results.buffer, results.offset + layout.differences, sizeof(none),
                                    none.data());
  });
}

void ComparedCopy::recordAfter() noexcept {
  const RecordingPoint& point = reference_.point;
  reference_.recordApart([&] {
    if (!reference_.image) {
      reference_.dispatch(kVerifyRecordsShader, gpu::kStageAfterCopy, recorded_.call.count);
      return reference_.dispatchOverRecords();
    }
    reference_.image->recordDownload(point.commands, reference_.found);
    point.driver.vk.CmdFillBuffer(point.commands, reference_.notes.buffer, reference_.notes.offset,
                                  reference_.notes.size, 0);
    reference_.dispatchOverRecords();
    const StagingPlan& plan = reference_.image->plan();
    for (const uint32_t stage : {gpu::kStageCompare, gpu::kStageDescribe}) {
      stageBarrier(point.driver, point.commands);
      for (uint32_t area = 0; area < plan.areas.size(); ++area) {
        reference_.dispatch(kStagedBlocksShader, stage, plan.blocksIn(area), area);
      }
    }
  });
}

}  // namespace copyguard

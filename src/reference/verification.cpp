#include "reference/verification.h"

#include "prepass/barriers.h"

namespace copyguard {

Verification::Verification(const RecordingPoint& point, const RecordedCall& recorded)
    : recorded_(recorded), job_(point, recorded, Workspace::Verification) {
  if (recorded.image && (recorded.image->info.flags & VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT)) {
    throw Unavailable("parts of the image may have no memory, and what they read as is undefined");
  }
  job_.use(Shader::VerifyRecords);
  if (recorded.image) job_.use(Shader::StagedBlocks);
}

void Verification::recordBefore(const BufferRange& results) noexcept {
  const RecordingPoint& point = job_.point;
  const ResultsLayout& layout = recorded_.layout;
  gpu::Job& info = job_.info();
  info.results = results.address;
  info.call.records = results.address + layout.records;
  info.call.stride = layout.stride;
  info.call.differences = results.address + layout.differences;
  job_.recordApart([&] {
    job_.dispatch(Shader::VerifyRecords, gpu::kStageBeforeCopy, recorded_.call.count);
    if (!job_.image) return;
    job_.image->recordDownload(point.commands, job_.staged);
    const std::array<gpu::WrongBlocks, 2> none{{{gpu::kNone}, {gpu::kNone}}};
    point.driver.vk.CmdUpdateBuffer(point.commands, results.buffer, results.offset + layout.differences, sizeof(none),
                                    none.data());
  });
}

void Verification::recordAfter() noexcept {
  const RecordingPoint& point = job_.point;
  job_.recordApart([&] {
    if (!job_.image) {
      job_.dispatch(Shader::VerifyRecords, gpu::kStageAfterCopy, recorded_.call.count);
      return job_.dispatchOverRecords();
    }
    job_.image->recordDownload(point.commands, job_.found);
    point.driver.vk.CmdFillBuffer(point.commands, job_.notes.buffer, job_.notes.offset, job_.notes.size, 0);
    job_.dispatchOverRecords();
    const StagingPlan& plan = job_.image->plan();
    for (const uint32_t stage : {gpu::kStageCompare, gpu::kStageDescribe}) {
      stageBarrier(point.driver, point.commands);
      for (uint32_t area = 0; area < plan.areas.size(); ++area) {
        job_.dispatch(Shader::StagedBlocks, stage, plan.blocksIn(area), area);
      }
    }
  });
}

}  // namespace copyguard

// Frames whose records and pages the host writes into a ring.
#include <array>

#include "bench/loads.h"

namespace bench {

Load stagedFrames(const StagedFrames& shape) {
  return [=](app::App& gpu) -> Round {
    constexpr uint32_t kInFlight = 3;
    constexpr uint64_t kPageBytes = 4096;
    constexpr uint64_t kStride = sizeof(app::MemoryCopy);
    const uint64_t pages = uint64_t{shape.calls} * shape.records;
    const app::Buffer records = gpu.buffer(shape.slots * pages * kStride, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    const app::Buffer staging = gpu.buffer(shape.slots * pages * kPageBytes);
    const app::Buffer pool = gpu.localBuffer(pages * kPageBytes);
    std::array<VkCommandBuffer, kInFlight> buffers{};
    std::ranges::generate(buffers, [&] { return gpu.allocate(gpu.pool()); });
    VkPipeline pipeline = shape.hasShader ? gpu.emptyPipeline() : VK_NULL_HANDLE;
    return [=, &gpu, timeline = gpu.timeline(), frame = uint64_t{0}]() mutable {
      for (const uint64_t end = frame + shape.frames; frame < end; ++frame) {
        if (frame >= kInFlight) gpu.wait(timeline, frame + 1 - kInFlight);
        VkCommandBuffer commands = gpu.begin(buffers[frame % kInFlight], VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
        const uint64_t first = frame % shape.slots * pages;
        for (uint64_t page = 0; page < pages; ++page) {
          const uint64_t offset = (first + page) * kPageBytes;
          std::memset(staging.data + offset, static_cast<int>(frame + page), kPageBytes);
          const app::MemoryCopy record{staging.address + offset, pool.address + (page + frame) % pages * kPageBytes,
                                       kPageBytes};
          std::memcpy(records.data + (first + page) * kStride, &record, kStride);
          if ((page + 1) % shape.records != 0) continue;
          const uint64_t start = records.address + (first + page + 1 - shape.records) * kStride;
          gpu.copy(commands, {start, shape.records * kStride, kStride}, shape.records);
        }
        gpu.barrier(commands);
        if (pipeline) {
          gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
          gpu.vk.CmdDispatch(commands, 1, 1, 1);
        }
        gpu.submit({.commands = {gpu.end(commands)}, .signals = {{timeline, frame + 1}}});
      }
      gpu.idle();
    };
  };
}

}  // namespace bench

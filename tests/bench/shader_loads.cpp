// The loads for check_shaders.
#include "app/page_shaders.h"
#include "bench/loads.h"

namespace bench {
namespace {

constexpr uint32_t kStreamedPageBytes = 256;

VkPipelineLayout pushingLayout(app::App& gpu) {
  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, 64};
  return gpu.make(gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
                  {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
}

void dispatchWith(app::App& gpu, VkCommandBuffer commands, VkPipeline pipeline, VkPipelineLayout layout,
                  const auto& pushed, uint32_t invocations) {
  gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
  gpu.vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(pushed), &pushed);
  gpu.vk.CmdDispatch(commands, (invocations + 63) / 64, 1, 1);
}

}  // namespace

Load streamingFrame(uint32_t pages, uint32_t wordsRead) {
  return [=](app::App& gpu) {
    VkPipelineLayout layout = pushingLayout(gpu);
    VkPipeline planner = gpu.pipeline(app::kPlanPagesStripped, layout);
    VkPipeline reader = gpu.pipeline(app::kUseWordsAddress, layout);
    const app::RecordRange records = gpu.store(std::vector<app::MemoryCopy>(pages));
    const uint64_t bytes = uint64_t{pages} * kStreamedPageBytes;
    const app::PagePlan plan{
        records.address, gpu.localBuffer(bytes).address, gpu.localBuffer(bytes).address, 0, pages, kStreamedPageBytes};
    const app::WordUse use{plan.pool, gpu.localBuffer(uint64_t{4} * pages).address, 0, pages, wordsRead};
    return roundOf(gpu, [=, &gpu](VkCommandBuffer commands) {
      dispatchWith(gpu, commands, planner, layout, plan, pages);
      gpu.barrier(commands);
      gpu.copy(commands, records, pages);
      gpu.barrier(commands);
      dispatchWith(gpu, commands, reader, layout, use, pages);
    });
  };
}

Load newPipelines(bool runsThem) {
  return [=](app::App& gpu) {
    return [=, &gpu, layout = pushingLayout(gpu), commands = gpu.allocate(gpu.pool())] {
      VkPipeline planner = gpu.pipeline(app::kPlanPagesStripped, layout);
      VkPipeline reader = gpu.pipeline(app::kUseWordsAddress, layout);
      if (runsThem) {
        dispatchWith(gpu, gpu.begin(commands), planner, layout, app::PagePlan{}, 1);
        dispatchWith(gpu, commands, reader, layout, app::WordUse{.invocations = 0}, 1);
        gpu.run(commands);
      }
      gpu.destroy(planner);
      gpu.destroy(reader);
    };
  };
}

}  // namespace bench

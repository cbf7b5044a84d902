// An ordinary Vulkan program that knows nothing of Copyguard. Its compute shader writes a few bad copy records, and a
// barrier has the wrong stage; with --valid all is well. Without the layer, the bad records crash lavapipe.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "app/hardware.h"

namespace {

constexpr uint32_t kPages = 8;
constexpr uint64_t kPageBytes = 256;
constexpr uint32_t kTiles = 4;
constexpr auto kShader = std::to_array<uint32_t>({
#include "demo_records.comp.inc"
});

struct Plan {
  VkDeviceAddress pages, tiles, staging, terrain;
  uint32_t makesMistakes;
};

void upload(bool makesMistakes) {
  app::App gpu(app::onHardware() ? app::Options() : app::Options{.layers = {}, .listens = false});
  const app::Buffer staging = gpu.source(4096, "staging");
  const app::Buffer terrain = gpu.buffer(kPages * kPageBytes, app::kCopyUsage, "terrain pages");
  VkImage atlas = gpu.image();
  gpu.name(VK_OBJECT_TYPE_IMAGE, atlas, "atlas");
  const app::RecordRange pages = gpu.store(std::vector<app::MemoryCopy>(kPages));
  gpu.name(VK_OBJECT_TYPE_BUFFER, gpu.lastRecords.handle, "page records");
  const app::RecordRange tiles = gpu.store(std::vector<app::ImageCopy>(kTiles));

  const Plan plan{pages.address, tiles.address, staging.address, terrain.address, makesMistakes};
  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(plan)};
  VkPipelineLayout layout = gpu.make(gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
                                     {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
  VkPipeline planner = gpu.pipeline(kShader, layout);
  gpu.name(VK_OBJECT_TYPE_PIPELINE, planner, "plan uploads");
  VkCommandBuffer commands = gpu.begin();
  gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, planner);
  gpu.vk.CmdPushConstants(commands, layout, range.stageFlags, 0, sizeof(plan), &plan);
  gpu.vk.CmdDispatch(commands, 1, 1, 1);
  const VkMemoryBarrier written{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_SHADER_WRITE_BIT,
                                VK_ACCESS_MEMORY_READ_BIT};
  const VkFlags reader = makesMistakes ? VK_PIPELINE_STAGE_TRANSFER_BIT : VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  gpu.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, reader, 0, 1, &written, 0, {}, 0, {});
  const VkCopyMemoryIndirectInfoKHR pageCopy{
      VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR, nullptr, 0, 0, kPages, pages};
  if (!gpu.options.nv) gpu.vk.CmdCopyMemoryIndirectKHR(commands, &pageCopy);
  if (gpu.options.nv) gpu.copy(commands, pages, kPages);
  gpu.barrier(commands);
  gpu.transition(commands, atlas, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
  const std::vector subresources(kTiles, app::kColor);
  const VkCopyMemoryToImageIndirectInfoKHR tileCopy{.sType = VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
                                                    .copyCount = kTiles,
                                                    .copyAddressRange = tiles,
                                                    .dstImage = atlas,
                                                    .dstImageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                                    .pImageSubresources = subresources.data()};
  if (!gpu.options.nv) gpu.vk.CmdCopyMemoryToImageIndirectKHR(commands, &tileCopy);
  if (gpu.options.nv) gpu.copyToImage(commands, tiles, subresources, atlas);
  gpu.run(commands);

  std::string copied;
  for (uint32_t page = 0; page < kPages; ++page) {
    if (terrain.bytes(page * kPageBytes, kPageBytes) == staging.bytes(page * kPageBytes, kPageBytes)) {
      copied += fmt::format(" {}", page);
    }
  }
  fmt::print("The program is still running. Pages copied:{}\n", copied);
}

}  // namespace

int main(int argc, char** argv) try {
  upload(argc < 2 || std::string_view(argv[1]) != "--valid");
  return 0;
} catch (const std::exception& error) {
  (void)std::fprintf(stderr, "demo: %s\n", error.what());
  return 2;
}

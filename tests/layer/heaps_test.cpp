// The pre-pass under descriptor heaps. These tests need a lavapipe that has them: 26.2 or later.
#include "app/page_shaders.h"
#include "layer/hazards.h"
#include "layer/kept_state.h"

namespace test {
namespace {

class Heaps : public KeptState {
 protected:
  explicit Heaps(std::map<std::string, std::string> settings = {}) : KeptState(optionsWith(std::move(settings))) {
    app::requireOfHardware(vk.WriteResourceDescriptorsEXT != nullptr, "descriptor heaps");
    VkPhysicalDeviceDescriptorHeapPropertiesEXT sizes = vku::InitStructHelper();
    VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&sizes);
    gpu.vki.GetPhysicalDeviceProperties2(gpu.physicalDevice, &properties);
    const Buffer memory =
        gpu.buffer(kPage + sizes.minResourceHeapReservedRange, VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT);
    heap.heapRange = {memory.address, memory.size};
    heap.reservedRangeOffset = kPage;
    heap.reservedRangeSize = sizes.minResourceHeapReservedRange;
    const VkDeviceAddressRangeKHR target{out.address + 256, 256};
    const VkResourceDescriptorInfoEXT wanted{VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT,
                                             nullptr,
                                             VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                             {.pAddressRange = &target}};
    const VkHostAddressRangeEXT slot{memory.data + kSlot, sizes.bufferDescriptorSize};
    app::check(vk.WriteResourceDescriptorsEXT(gpu.device, 1, &wanted, &slot));
  }

  static app::Options optionsWith(std::map<std::string, std::string> settings) {
    app::Options options =
        withExtension<VkPhysicalDeviceDescriptorHeapFeaturesEXT>(VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME);
    options.settings = std::move(settings);
    return options;
  }

  void pushData(VkCommandBuffer into, uint32_t firstWord = 0, size_t words = 32) const {
    const VkPushDataInfoEXT info{
        VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, nullptr, 4 * firstWord, {&pushed[firstWord], 4 * words}};
    vk.CmdPushDataEXT(into, &info);
  }

  void bindHeapProbe(VkCommandBuffer into) {
    VkDescriptorSetAndBindingMappingEXT mapping = vku::InitStructHelper();
    mapping.bindingCount = 1;
    mapping.resourceMask = VK_SPIRV_RESOURCE_TYPE_ALL_EXT;
    mapping.source = VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT;
    mapping.sourceData.constantOffset.heapOffset = kSlot;
    const VkShaderDescriptorSetAndBindingMappingInfoEXT mappings{
        VK_STRUCTURE_TYPE_SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT, nullptr, 1, &mapping};
    const VkPipelineCreateFlags2CreateInfo flags{VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, nullptr,
                                                 VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
    vk.CmdBindPipeline(into, kPoint, gpu.pipeline(kCompute, VK_NULL_HANDLE, 0, &flags, &mappings));
  }

  void useHeaps() {
    vk.CmdBindResourceHeapEXT(commands, &heap);
    pushData(commands);
    bindHeapProbe(commands);
  }

  static constexpr uint32_t kSlot = 1024;
  VkBindHeapInfoEXT heap = vku::InitStructHelper();
};

struct HeapsWithShaders : Heaps {
  HeapsWithShaders() : Heaps(std::map<std::string, std::string>{{"check_shaders", "true"}}) {}
};

TEST_F(HeapsWithShaders, ThatUseOnlyAddressesAreFollowedByPushData) {
  const VkPipelineCreateFlags2CreateInfo flags{VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, nullptr,
                                               VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
  const Buffer source = gpu.buffer(256);
  const Buffer read = gpu.buffer(256);
  const app::WordUse use{read.address, out.address, 2};
  vk.CmdBindResourceHeapEXT(commands, &heap);
  vk.CmdBindPipeline(commands, kPoint, gpu.pipeline(app::kUseWordsAddress, VK_NULL_HANDLE, 0, &flags));
  vk.CmdPushDataEXT(
      commands, pointerTo(VkPushDataInfoEXT{VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, nullptr, 0, {&use, sizeof(use)}}));
  vk.CmdDispatch(commands, 1, 1, 1);
  for (const uint64_t offset : {4, 8}) gpu.copy(commands, {{source.address, read.address + offset, 4}});
  gpu.run(commands);
  gpu.expect({kWriteAfterRead});
}

TEST_F(Heaps, AndPushDataSetInPiecesAreKept) {
  useHeaps();
  pushed[3] = pushed[4] = 7;
  pushData(commands, 3, 2);
  expectKept();
}

TEST_F(Heaps, WildRecordsOfEveryKindAndSizeAreSkipped) {
  VkImage image = gpu.readyImage();
  useHeaps();
  Ids ids{pastAllocation()};
  for (const size_t count : {1, 100, 2000}) {
    std::vector<MemoryCopy> copies(count, {upload.source.address, upload.source.address, 0});
    copies.back() = {upload.source.address, 0x1000, 64};
    gpu.copy(commands, copies);
    std::vector<ImageCopy> regions(count, {upload.source.address, 0, 0, kColor, {}, {0, 0, 1}});
    regions.back() = {0x1000, 0, 0, kColor, {}, {4, 4, 1}};
    gpu.copyToImage(commands, regions, image);
    ids.insert(ids.end(), {memoryRecord("dstAddress-parameter"), imageRecord("srcAddress-parameter")});
  }
  upload.record(commands);
  vk.CmdDispatch(commands, 1, 1, 1);
  expectProbed(ids);
}

TEST_F(Heaps, PushDataAloneIsKept) {
  pushData(commands);
  upload.record(commands);
  vk.CmdBindResourceHeapEXT(commands, &heap);
  bindHeapProbe(commands);
  vk.CmdDispatch(commands, 1, 1, 1);
  expectProbed();
}

TEST_F(Heaps, AreKeptWhereASecondaryInheritsThem) {
  vk.CmdBindResourceHeapEXT(commands, &heap);
  const VkCommandBufferInheritanceDescriptorHeapInfoEXT inherited{
      VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_DESCRIPTOR_HEAP_INFO_EXT, nullptr, nullptr, &heap};
  VkCommandBuffer secondary = gpu.beginSecondary(0, {.pNext = &inherited});
  upload.record(secondary);
  gpu.end(secondary);
  vk.CmdExecuteCommands(commands, 1, &secondary);
  gpu.barrier(commands);
  upload.record(commands);
  pushData(commands);
  bindHeapProbe(commands);
  vk.CmdDispatch(commands, 1, 1, 1);
  expectProbed({pastAllocation(), pastAllocation()});
}

TEST_F(Heaps, GiveWayToDescriptorsThatComeAfterThem) {
  makeLayouts(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT);
  useHeaps();
  const VkWriteDescriptorSet descriptor = write(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_NULL_HANDLE, upperHalf);
  vk.CmdPushDescriptorSet(commands, kPoint, layout, 0, 1, &descriptor);
  upload.record(commands);
  vk.CmdPushConstants(commands, layout, kPushRange.stageFlags, 0, 128, pushed.data());
  bindProbe();
  vk.CmdDispatch(commands, 1, 1, 1);
  expectProbed();
}

struct HeapsUnderVerify : Heaps {
  HeapsUnderVerify() : Heaps({{"verify_copies", "true"}}) {}
};

TEST_F(HeapsUnderVerify, AreKept) {
  useHeaps();
  expectKept();
}

}  // namespace
}  // namespace test

// The pre-pass under descriptor heaps. These tests need a lavapipe that has them: 26.2 or later.
#include "app/page_shaders.h"
#include "app/stage_shaders.h"
#include "layer/hazards.h"
#include "layer/kept_state.h"

namespace test {
namespace {

class Heaps : public KeptState {
 protected:
  explicit Heaps(std::map<std::string, std::string> settings = {}) : KeptState(optionsWith(std::move(settings))) {
    app::requireOfHardware(vk.WriteResourceDescriptorsEXT != nullptr, "descriptor heaps");
    VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&sizes);
    gpu.vki.GetPhysicalDeviceProperties2(gpu.physicalDevice, &properties);
    memory = gpu.buffer(kPage + sizes.minResourceHeapReservedRange, VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT);
    heap.heapRange = {memory.address, memory.size};
    heap.reservedRangeOffset = kPage;
    heap.reservedRangeSize = sizes.minResourceHeapReservedRange;
    point(kSlot, out.address + 256);
  }

  // At 256 bytes.
  void point(uint64_t offset, VkDeviceAddress address) const {
    const VkDeviceAddressRangeKHR target{address, 256};
    const VkResourceDescriptorInfoEXT wanted{VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT,
                                             nullptr,
                                             VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                             {.pAddressRange = &target}};
    const VkHostAddressRangeEXT slot{memory.data + offset, sizes.bufferDescriptorSize};
    app::check(vk.WriteResourceDescriptorsEXT(gpu.device, 1, &wanted, &slot));
  }

  static app::Options optionsWith(std::map<std::string, std::string> settings) {
    app::Options options =
        withExtension<VkPhysicalDeviceDescriptorHeapFeaturesEXT>(VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME);
    options.settings = std::move(settings);
    return alsoWith<VkPhysicalDeviceShaderUntypedPointersFeaturesKHR>(options,
                                                                      VK_KHR_SHADER_UNTYPED_POINTERS_EXTENSION_NAME);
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
  VkPhysicalDeviceDescriptorHeapPropertiesEXT sizes = vku::InitStructHelper();
  Buffer memory;
  VkBindHeapInfoEXT heap = vku::InitStructHelper();
};

struct HeapsWithShaders : Heaps {
  HeapsWithShaders() : Heaps(std::map<std::string, std::string>{{"check_shaders", "true"}}) {}

  Step dispatchWith(std::span<const uint32_t> code, const void* mappings, const auto& data) {
    const VkPipelineCreateFlags2CreateInfo flags{VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, nullptr,
                                                 VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
    return [this, data, pipeline = gpu.pipeline(code, VK_NULL_HANDLE, 0, &flags, mappings)](VkCommandBuffer into) {
      vk.CmdBindResourceHeapEXT(into, &heap);
      vk.CmdBindPipeline(into, kPoint, pipeline);
      vk.CmdPushDataEXT(
          into, pointerTo(VkPushDataInfoEXT{VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, nullptr, 0, {&data, sizeof(data)}}));
      vk.CmdDispatch(into, 1, 1, 1);
    };
  }

  // With one mapping for so many of the first bindings.
  Step dispatchMapped(std::span<const uint32_t> code, uint32_t bindings, VkDescriptorMappingSourceEXT source,
                      const VkDescriptorMappingSourceDataEXT& where, const auto& data) {
    const VkDescriptorSetAndBindingMappingEXT mapping{.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT,
                                                      .bindingCount = bindings,
                                                      .resourceMask = VK_SPIRV_RESOURCE_TYPE_ALL_EXT,
                                                      .source = source,
                                                      .sourceData = where};
    const VkShaderDescriptorSetAndBindingMappingInfoEXT mappings{
        VK_STRUCTURE_TYPE_SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT, nullptr, 1, &mapping};
    return dispatchWith(code, &mappings, data);
  }

  void expectReadsWord(const Step& step, VkDeviceAddress address) {
    for (const uint64_t skipped : {0, 4}) {
      const Step copy = [&](VkCommandBuffer into) { gpu.copy(into, {{pool.address + 2048, address + skipped, 4}}); };
      expectOf(gpu, {step, copy}, skipped == 0 ? Ids{kWriteAfterRead} : Ids{});
    }
  }

  const Buffer pool =
      gpu.buffer(4096, app::kCopyUsage | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
};

TEST_F(HeapsWithShaders, ThatUseOnlyAddressesAreFollowedByPushData) {
  expectReadsWord(dispatchWith(app::kUseWordsAddress, nullptr, app::WordUse{pool.address, out.address, 2}),
                  pool.address + 8);
}

TEST_F(HeapsWithShaders, AreFollowedThroughEachKindOfMapping) {
  const auto size = static_cast<uint32_t>(sizes.bufferDescriptorSize);
  for (uint64_t slot = 0; slot < 8; ++slot) point(slot * size, pool.address + 256 * slot);
  const std::array<uint32_t, 4> indices{9, 3, 0, 6};
  const Buffer table = gpu.buffer(256, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
  std::memcpy(table.data, indices.data(), sizeof(indices));
  struct Pushed {
    app::WordUse use;
    uint64_t table;
    uint32_t index;
  };
  const Pushed data{{0, out.address, 2, 1, 1, 1}, table.address, 2};
  // The shader uses element 1 of binding 1, so each skips two.
  const std::vector<std::tuple<VkDescriptorMappingSourceEXT, VkDescriptorMappingSourceDataEXT, uint64_t>> ways{
      {VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT, {.constantOffset = {size, size}}, 3},
      {VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT,
       {.pushIndex = {0, offsetof(Pushed, index), size, size}},
       4},
      {VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_EXT,
       {.indirectIndex = {0, offsetof(Pushed, table), 4, size, size}},
       5},
      {VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_ARRAY_EXT,
       {.indirectIndexArray = {size, offsetof(Pushed, table), 4, size}},
       7}};
  for (const auto& [source, where, slot] : ways) {
    SCOPED_TRACE(slot);
    const Step step = dispatchMapped(app::kUseWordsStorage, 2, source, where, data);
    pool.data[256 * slot + 8] = 42;
    expectOf(gpu, {step}, {});
    EXPECT_EQ(out.word(0), 42U);
    expectReadsWord(step, pool.address + 256 * slot + 8);
  }
}

TEST_F(HeapsWithShaders, AreFollowedToABufferThatIsMappedToAnAddress) {
  struct Pushed {
    std::array<uint32_t, 32> own;
    uint64_t buffer, table;
  };
  const Buffer table = gpu.buffer(256, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
  std::memcpy(table.data + 8, pointerTo(pool.address + 512), 8);
  const std::vector<std::tuple<VkDescriptorMappingSourceEXT, VkDescriptorMappingSourceDataEXT, uint64_t>> ways{
      {VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT, {.pushAddressOffset = offsetof(Pushed, buffer)}, 256},
      {VK_DESCRIPTOR_MAPPING_SOURCE_INDIRECT_ADDRESS_EXT, {.indirectAddress = {offsetof(Pushed, table), 8}}, 512}};
  for (const auto& [source, where, offset] : ways) {
    const Step step = dispatchMapped(kCompute, 1, source, where, Pushed{pushed, pool.address + 256, table.address});
    for (const uint64_t written : {offset, offset - 4}) {
      const Step copy = [&](VkCommandBuffer into) {
        gpu.copy(into, {{pool.address + 2048, pool.address + written, 4}});
      };
      expectOf(gpu, {step, copy}, written == offset ? Ids{kWriteAfterWrite} : Ids{});
    }
  }
}

TEST_F(HeapsWithShaders, ThatIndexTheHeapThemselvesAreFollowed) {
  VkImage image = gpu.readyImage(
      {.format = VK_FORMAT_R32_UINT, .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT});
  const VkImageViewCreateInfo view{VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                   nullptr,
                                   0,
                                   image,
                                   VK_IMAGE_VIEW_TYPE_2D,
                                   VK_FORMAT_R32_UINT,
                                   {},
                                   app::kAllColor};
  const VkImageDescriptorInfoEXT ofImage{VK_STRUCTURE_TYPE_IMAGE_DESCRIPTOR_INFO_EXT, nullptr, &view,
                                         VK_IMAGE_LAYOUT_GENERAL};
  const VkResourceDescriptorInfoEXT wanted{
      VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT, nullptr, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, {.pImage = &ofImage}};
  const VkHostAddressRangeEXT slot{memory.data + 40 * sizes.imageDescriptorSize, sizes.imageDescriptorSize};
  app::check(vk.WriteResourceDescriptorsEXT(gpu.device, 1, &wanted, &slot));
  point(3 * sizes.bufferDescriptorSize, pool.address + 256);
  const struct {
    uint64_t result;
    uint32_t buffer, image;
  } data{out.address, 3, 40};
  const Step step = dispatchWith(app::kUseHeap, nullptr, data);
  expectReadsWord(step, pool.address + 260);
  for (const int32_t x : {5, 6}) {
    const Step copy = [&](VkCommandBuffer into) {
      gpu.copyToImage(into, {{pool.address, 0, 0, kColor, {x, 6, 0}, {1, 1, 1}}}, image);
    };
    expectOf(gpu, {copy, step}, x == 5 ? Ids{kReadAfterWrite} : Ids{});
  }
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

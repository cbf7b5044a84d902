// What the tests of check_host and check_uninitialized share: a ring of records and staged pages that the host writes.
#pragma once

#include "app/page_shaders.h"
#include "layer/hazards.h"

namespace test {

inline constexpr const char* kOverwritten = "WARNING-Copyguard-overwritten";
inline constexpr const char* kNotFlushed = "WARNING-Copyguard-not-flushed";
inline constexpr const char* kUninitialized = "WARNING-Copyguard-uninitialized";

inline app::Options withSetting(const char* name, const char* value = "true", app::Options options = {}) {
  options.settings[name] = value;
  return options;
}

// Nothing has written its memory, which is mapped if it can be.
inline Buffer newBuffer(Gpu& gpu, uint64_t size, uint32_t type, VkBufferUsageFlags usage = kAnyUse,
                        VkMemoryAllocateFlags flags = 0) {
  return gpu.bufferIn(gpu.unwrittenMemory((size + 255) / 256 * 256, type, flags), 0, size, usage);
}

// The first type that has all of `wanted` and none of `unwanted`.
inline uint32_t memoryType(const Gpu& gpu, VkMemoryPropertyFlags wanted, VkMemoryPropertyFlags unwanted = 0) {
  VkPhysicalDeviceMemoryProperties types;
  gpu.vki.GetPhysicalDeviceMemoryProperties(gpu.physicalDevice, &types);
  for (uint32_t type = 0; type < types.memoryTypeCount; ++type) {
    if ((types.memoryTypes[type].propertyFlags & (wanted | unwanted)) == wanted) return type;
  }
  throw std::runtime_error("no memory type fits");
}

class HostRing {
 public:
  static constexpr uint32_t kSlots = 4;
  static constexpr uint32_t kRecords = 4;  // of a slot
  static constexpr uint64_t kPageBytes = 256;
  static constexpr uint64_t kSlotBytes = kRecords * kPageBytes;
  static constexpr uint64_t kRecordBytes = kRecords * sizeof(MemoryCopy);

  explicit HostRing(app::Options options) : gpu(std::move(options)) {}

  void stage(uint32_t slot, uint32_t value) const {
    std::memset(staging.data + slot * kSlotBytes, static_cast<int>(value % 255 + 1), kSlotBytes);
  }
  MemoryCopy* recordsOf(uint32_t slot) const {
    return reinterpret_cast<MemoryCopy*>(records.data + slot * kRecordBytes);
  }
  // The records of `slot` copy the pages of one slot to those of another.
  void list(uint32_t slot, uint32_t from, uint32_t to) const {
    for (uint32_t i = 0; i < kRecords; ++i) {
      recordsOf(slot)[i] = {staging.address + from * kSlotBytes + i * kPageBytes,
                            pool.address + to * kSlotBytes + i * kPageBytes, kPageBytes};
    }
  }
  void prepare(uint32_t slot, uint32_t value) const {
    stage(slot, value);
    list(slot, slot, value % kSlots);
  }

  Step copy(uint32_t slot) const {
    return [=, this](VkCommandBuffer commands) {
      gpu.copy(commands, {records.address + slot * kRecordBytes, kRecordBytes, sizeof(MemoryCopy)}, kRecords);
      barrier(commands);
    };
  }
  // A shader that stores through addresses. It numbers so many words from `first` on.
  Step store(const Buffer& to, uint32_t first, uint32_t words) {
    return dispatch(numbering, app::kUseWordsAddress, app::WordUse{to.address, scratch.address, first, 1, words, 0, 1});
  }
  // A shader writes the records of slot 0, which copy so many bytes each from one slot to the same of the pool.
  Step plan(uint32_t from, uint32_t bytes = kPageBytes) {
    return dispatch(planning, app::kPlanPagesStripped,
                    app::PagePlan{records.address, staging.address + from * kSlotBytes,
                                  pool.address + from * kSlotBytes, 0, kRecords, bytes});
  }
  // A shader that keeps the device busy for some milliseconds.
  Step work() {
    return dispatch(numbering, app::kUseWordsAddress,
                    app::WordUse{scratch.address, results.address, 0, 64, 4000, 0, 1});
  }

  void submit(const std::vector<Step>& steps, app::Submission submission = {}) {
    submission.commands = {recordSteps(gpu, steps)};
    gpu.submit(submission);
  }
  std::vector<Heard> finish(Ids ids, const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
    gpu.idle();
    return gpu.expect(std::move(ids), file, line);
  }

  Gpu gpu;
  const VkuDeviceDispatchTable& vk = gpu.vk;
  Buffer records = gpu.buffer(kSlots * kRecordBytes, kAnyUse, "records");
  Buffer staging = gpu.buffer(kSlots * kSlotBytes, kAnyUse, "staging");
  const Buffer pool = gpu.buffer(kSlots * kSlotBytes, kAnyUse, "pool");
  const Buffer scratch = gpu.buffer(uint64_t{64} * 4000 * 4);
  const Buffer results = gpu.buffer(256);
  // It does not reach the host, which could otherwise have polled.
  const Step barrier = Barrier(kAll, kAll).on(gpu);

 private:
  static constexpr Scope kAll{VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                              VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT};

  template <typename Constants>
  Step dispatch(VkPipeline& pipeline, std::span<const uint32_t> code, Constants constants) {
    const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, 64};
    if (!layout) {
      layout = gpu.make(vk.CreatePipelineLayout, vk.DestroyPipelineLayout,
                        {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
    }
    if (!pipeline) pipeline = gpu.pipeline(code, layout);
    return [=, this](VkCommandBuffer commands) {
      vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
      vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(constants), &constants);
      vk.CmdDispatch(commands, 1, 1, 1);
      barrier(commands);
    };
  }

  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkPipeline numbering = VK_NULL_HANDLE;
  VkPipeline planning = VK_NULL_HANDLE;
};

}  // namespace test

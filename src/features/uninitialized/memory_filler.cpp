#include "features/uninitialized/memory_filler.h"

#include <vulkan/utility/vk_struct_helper.hpp>

#include "vulkan/driver/own_commands.h"

namespace copyguard {
namespace {

constexpr uint64_t kNanosecondsToDrain = 4'000'000'000;
constexpr uint64_t kLargestFill = uint64_t{1} << 30;

// Any other structure may import the memory, or give it a meaning that we do not know.
bool leavesContentsUndefined(const VkBaseInStructure& structure) {
  const auto as = [&]<typename Type>(std::type_identity<Type>) { return reinterpret_cast<const Type*>(&structure); };
  switch (structure.sType) {
    case VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO:
      return !(as(std::type_identity<VkMemoryAllocateFlagsInfo>())->flags & VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT);
    case VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO:
      return as(std::type_identity<VkMemoryOpaqueCaptureAddressAllocateInfo>())->opaqueCaptureAddress == 0;
    case VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO:
      return !as(std::type_identity<VkMemoryDedicatedAllocateInfo>())->image;
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO:
      return as(std::type_identity<VkExportMemoryAllocateInfo>())->handleTypes == 0;
    default:
      return structure.sType == VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT;
  }
}

VkDeviceMemory handleOf(const Memory& memory) { return reinterpret_cast<VkDeviceMemory>(memory.handle); }

}  // namespace

MemoryFiller::~MemoryFiller() {
  const Driver& driver = tracker_.driver;
  for (VkFence fence : pendingFences_) driver.vk.DestroyFence(driver.device, fence, nullptr);
}

bool MemoryFiller::isMappable(uint32_t type) const {
  return tracker_.driver.traits.memoryTypes.at(type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
}

bool MemoryFiller::wouldFill(const VkMemoryAllocateInfo& info) const {
  const DeviceTraits& traits = tracker_.driver.traits;
  for (const auto* next = static_cast<const VkBaseInStructure*>(info.pNext); next; next = next->pNext) {
    if (!leavesContentsUndefined(*next)) return false;
  }
  const auto* flags = vku::FindStructInPNextChain<VkMemoryAllocateFlagsInfo>(info.pNext);
  const bool hasAddress = traits.extAddresses || (flags && (flags->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT));
  constexpr VkMemoryPropertyFlags kSpecial = VK_MEMORY_PROPERTY_PROTECTED_BIT | VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT;
  return hasAddress && !(traits.memoryTypes.at(info.memoryTypeIndex) & kSpecial);
}

void MemoryFiller::prepare(VkMemoryAllocateInfo& info, ChainCopy& chain) const {
  const auto* dedicated = vku::FindStructInPNextChain<VkMemoryDedicatedAllocateInfo>(info.pNext);
  const auto buffer =
      dedicated && !isMappable(info.memoryTypeIndex) ? tracker_.buffers.find(dedicated->buffer) : nullptr;
  if (!buffer || buffer->replaysAddress || buffer->externalTypes != 0) return;
  if (auto* ours = chain.edit<VkMemoryDedicatedAllocateInfo>(info.pNext)) ours->buffer = VK_NULL_HANDLE;
}

void MemoryFiller::add(const std::shared_ptr<Memory>& memory) try {
  memory->slots.emplace<FilledMemory>(FilledMemory{tracker_.instance.stack()});
  if (tracker_.driver.traits.isDeviceGroup) throw Unavailable("each device of the group may have its own memory");
  if (isMappable(memory->typeIndex)) return fillOnHost(*memory);
  if (memory->dedicated) throw Unavailable("the memory cannot be mapped, and has to stay dedicated to its buffer");
  bool isAnyWaiting = false;
  tracker_.timeline.underEventLock([&] { isAnyWaiting = tracker_.timeline.anyWaiting(); });
  if (isAnyWaiting) throw Unavailable("the memory cannot be mapped, and a batch that waits for a signal may use it");
  const std::scoped_lock lock(mutex_);
  unfilled_.push_back(memory);
} catch (const Unavailable& failure) {
  sayUnfilled(failure.what());
}

void MemoryFiller::remove(const Memory& memory) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(unfilled_, [&](const auto& each) { return each.get() == &memory; });
}

void MemoryFiller::fillOnHost(const Memory& memory) const {
  const Driver& driver = tracker_.driver;
  void* data = nullptr;
  require(driver.vk.MapMemory(driver.device, handleOf(memory), 0, VK_WHOLE_SIZE, 0, &data), "vkMapMemory");
  std::fill_n(static_cast<uint32_t*>(data), memory.size / sizeof(uint32_t), gpu::kUnwrittenWord);
  const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, handleOf(memory), 0, VK_WHOLE_SIZE};
  const VkResult flushed = driver.vk.FlushMappedMemoryRanges(driver.device, 1, &all);
  driver.vk.UnmapMemory(driver.device, handleOf(memory));
  require(flushed, "vkFlushMappedMemoryRanges");
}

void MemoryFiller::fillBeforeSubmission(VkQueue queue, uint32_t family) {
  const std::scoped_lock lock(mutex_);
  if (unfilled_.empty()) return;
  try {
    fillOnDevice(queue, family, std::exchange(unfilled_, {}));
  } catch (const Unavailable& failure) {
    sayUnfilled(failure.what());
  }
}

void MemoryFiller::dropUnfilled(const char* why) {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(unfilled_, {}).empty()) sayUnfilled(why);
}

// A fill cannot be taken back, so it has to end before any queue may write the memory. It is sure to end only on a
// queue that has nothing else to do.
void MemoryFiller::fillOnDevice(VkQueue queue, uint32_t family, std::span<const std::shared_ptr<Memory>> memories) {
  const Driver& driver = tracker_.driver;
  const VkQueueFlags needed =
      driver.traits.apiVersion >= VK_API_VERSION_1_1 ? VK_QUEUE_TRANSFER_BIT : VK_QUEUE_COMPUTE_BIT;
  if (!(withImpliedTransfer(driver.traits.families.at(family).queueFlags) & needed)) {
    throw Unavailable("the memory cannot be mapped, and the next submission is to a queue that cannot fill it");
  }
  bool isAnyWaiting = false;
  tracker_.timeline.underEventLock([&] { isAnyWaiting = tracker_.timeline.anyWaiting(); });
  if (isAnyWaiting || submitAndWait(queue, VK_NULL_HANDLE, kNanosecondsToDrain) != VK_SUCCESS) {
    throw Unavailable("the memory cannot be mapped, and the queue that should fill it is waiting for something");
  }
  std::vector<std::shared_ptr<VkBuffer_T>> aliases;
  OwnCommands own(driver, family);
  VkCommandBuffer commands = own.record([&](VkCommandBuffer recorded) {
    for (const auto& memory : memories) recordFill(recorded, *memory, aliases);
    fullBarrier(driver, recorded);
  });
  require(submitAndWait(queue, commands, UINT64_MAX), "filling the memory");
}

void MemoryFiller::recordFill(VkCommandBuffer commands, const Memory& memory,
                              std::vector<std::shared_ptr<VkBuffer_T>>& aliases) {
  const Driver& driver = tracker_.driver;
  VkMemoryRequirements needs{};
  const auto makeAlias = [&](uint64_t size) {
    const VkBufferCreateInfo info = driver.bufferForAllQueues(size, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    VkBuffer alias = VK_NULL_HANDLE;
    require(driver.vk.CreateBuffer(driver.device, &info, nullptr, &alias), "vkCreateBuffer");
    aliases.emplace_back(alias, [&driver](VkBuffer done) { driver.vk.DestroyBuffer(driver.device, done, nullptr); });
    driver.vk.GetBufferMemoryRequirements(driver.device, alias, &needs);
    return alias;
  };
  for (uint64_t offset = 0; offset < memory.size; offset += kLargestFill) {
    const uint64_t room = std::min(memory.size - offset, kLargestFill);
    VkBuffer alias = makeAlias(room);
    // A driver may pad a buffer.
    if (needs.size > memory.size - offset && needs.size < 2 * room) alias = makeAlias(2 * room - needs.size);
    if (!(needs.memoryTypeBits >> memory.typeIndex & 1) || needs.size > memory.size - offset) {
      return sayUnfilled("the memory cannot be mapped, and no buffer with TRANSFER_DST usage can be bound to it");
    }
    require(driver.vk.BindBufferMemory(driver.device, alias, handleOf(memory), offset), "vkBindBufferMemory");
    driver.vk.CmdFillBuffer(commands, alias, 0, VK_WHOLE_SIZE, gpu::kUnwrittenWord);
  }
}

VkResult MemoryFiller::submitAndWait(VkQueue queue, VkCommandBuffer commands, uint64_t timeout) {
  const Driver& driver = tracker_.driver;
  const VkFenceCreateInfo info = vku::InitStructHelper();
  VkFence& fence = pendingFences_.emplace_back();
  VkSubmitInfo batch = vku::InitStructHelper();
  batch.commandBufferCount = commands ? 1 : 0;
  batch.pCommandBuffers = &commands;
  VkResult result = driver.vk.CreateFence(driver.device, &info, nullptr, &fence);
  if (result != VK_SUCCESS) fence = VK_NULL_HANDLE;
  if (result == VK_SUCCESS) result = driver.vk.QueueSubmit(queue, 1, &batch, fence);
  if (result == VK_SUCCESS) result = driver.vk.WaitForFences(driver.device, 1, &fence, VK_TRUE, timeout);
  if (result == VK_TIMEOUT) return result;
  driver.vk.DestroyFence(driver.device, fence, nullptr);
  pendingFences_.pop_back();
  return result;
}

// A valid program may do all of this, so it gets no message.
void MemoryFiller::sayUnfilled(const std::string& why) const {
  tracker_.outbox.coverage().count(Loss{Check::Uninitialized, "new memory was not filled: " + why});
}

}  // namespace copyguard

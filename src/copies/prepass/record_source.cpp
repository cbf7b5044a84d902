#include "copies/prepass/record_source.h"

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

bool canAliasExternal(const Driver& driver, VkExternalMemoryHandleTypeFlags types) {
  for (VkExternalMemoryHandleTypeFlags left = types; left != 0; left &= left - 1) {
    const VkPhysicalDeviceExternalBufferInfo info{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO, nullptr, 0,
                                                  VK_BUFFER_USAGE_TRANSFER_SRC_BIT,
                                                  VkExternalMemoryHandleTypeFlagBits(left & ~(left - 1))};
    VkExternalBufferProperties properties = vku::InitStructHelper();
    driver.instanceVk->GetPhysicalDeviceExternalBufferProperties(driver.physicalDevice, &info, &properties);
    const VkExternalMemoryProperties& memory = properties.externalMemoryProperties;
    if ((types & ~memory.compatibleHandleTypes) ||
        (memory.externalMemoryFeatures & VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT)) {
      return false;
    }
  }
  return true;
}

}  // namespace

RecordSource::RecordSource(const Driver& driver, std::shared_ptr<const Buffer> records)
    : driver_(driver), records_(std::move(records)) {
  const Buffer& buffer = *records_;
  if (buffer.sparse || buffer.memory->dedicated) {
    if (!(buffer.usage & VK_BUFFER_USAGE_TRANSFER_SRC_BIT) && !buffer.gotTransferSource) {
      throw Unavailable(
          "they have to be copied out, and their buffer is sparse or dedicated and lacks "
          "VK_BUFFER_USAGE_TRANSFER_SRC_BIT");
    }
  } else if (!canAliasExternal(driver, buffer.externalTypes) || !(tryAlias(0) || tryAlias(buffer.memoryOffset))) {
    throw Unavailable(
        "they have to be copied out, and no buffer with VK_BUFFER_USAGE_TRANSFER_SRC_BIT could be bound to their "
        "memory");
  }
  // Freeing imported memory hands it back to its owner, and a replayed address may be wanted again at once.
  if (buffer.externalTypes == 0 && !buffer.replaysAddress) untilFirstSubmission_ = hold();
}

RecordSource::~RecordSource() {
  if (alias_) driver_.vk.DestroyBuffer(driver_.device, alias_, nullptr);
}

// Another usage may need another alignment, which the start of the memory always has.
bool RecordSource::tryAlias(uint64_t lead) {
  const Memory& memory = *records_->memory;
  const uint64_t offset = records_->memoryOffset - lead;
  const VkExternalMemoryBufferCreateInfo external{VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr,
                                                  records_->externalTypes};
  VkBufferCreateInfo info = driver_.bufferForAllQueues(lead + records_->size, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  if (external.handleTypes != 0) info.pNext = &external;
  VkBuffer alias = VK_NULL_HANDLE;
  if (lead != 0 && info.size > driver_.traits.largestBuffer) return false;
  require(driver_.vk.CreateBuffer(driver_.device, &info, nullptr, &alias), "creating an alias of their buffer");
  VkMemoryRequirements needs;
  driver_.vk.GetBufferMemoryRequirements(driver_.device, alias, &needs);
  if (!(needs.memoryTypeBits >> memory.typeIndex & 1) || offset % needs.alignment != 0 ||
      needs.size > memory.size - offset ||
      driver_.vk.BindBufferMemory(driver_.device, alias, reinterpret_cast<VkDeviceMemory>(memory.handle), offset) !=
          VK_SUCCESS) {
    driver_.vk.DestroyBuffer(driver_.device, alias, nullptr);
    return false;
  }
  alias_ = alias;
  lead_ = lead;
  return true;
}

std::optional<RecordSource::Hold> RecordSource::hold() const {
  Hold all;
  if (!alias_) all.push_back(records_->keepAlive.hold());
  if (records_->memory) all.push_back(records_->memory->keepAlive.hold());
  if (std::ranges::find(all, nullptr) != all.end()) return std::nullopt;
  return all;
}

}  // namespace copyguard

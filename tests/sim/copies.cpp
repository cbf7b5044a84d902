// The indirect copies: NV calls carried out as KHR calls, and faulty drivers.
#include <thread>

#include "sim/sim.h"

namespace sim {
namespace {

using copyguard::handleValue;
using Record = VkCopyMemoryIndirectCommandKHR;
using ImageRecord = VkCopyMemoryToImageIndirectCommandKHR;

// A discrete device can be told to fail for records in one MemoryKind, which shows where a program keeps them.
bool cannotFetch(uint64_t records) {
  static const char* const kind = std::getenv("SIMULATED_IGNORES_RECORDS_IN");
  return kind && memoryKindAt(records) == static_cast<MemoryKind>(std::stoi(kind));
}

// Returns whether the copy is to run.
bool startCopy(VkCommandBuffer commands, uint64_t address) {
  Knobs& knobs = control().knobs;
  trace('C');
  ++control().copies;
  control().lastRecordsAddress = address;
  if (knobs.losesNextCopy || knobs.driver == Driver::LosesTheDevice) {
    knobs.losesNextCopy = false;
    knobs.lostIn = commands;
  }
  return knobs.lostIn != commands && knobs.driver != Driver::IgnoresCopies && !cannotFetch(address);
}

void run(VkCommandBuffer commands, uint64_t address, uint64_t count, uint64_t stride) {
  const VkCopyMemoryIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
                                         nullptr,
                                         0,
                                         0,
                                         static_cast<uint32_t>(count),
                                         {address, count * stride, stride}};
  deviceOf(commands).vk.CmdCopyMemoryIndirectKHR(commands, &info);
}

// Lives as long as the device.
Record* privateRecords(VkCommandBuffer commands, uint64_t count) {
  return deviceOf(commands).privateRecords.emplace_back(count).data();
}

void zeroTheEndOf(VkCommandBuffer commands, uint64_t record, uint64_t recordSize) {
  Record* stray = privateRecords(commands, 2);
  stray[0] = {handleValue(&stray[1]), record + recordSize - 8, 8};
  run(commands, handleValue(stray), 1, sizeof(Record));
}

// A private copy of the records, in each of which `change` has changed one byte. On lavapipe an address is a host
// pointer and a copy a memcpy, so copies do that as they execute: the byte becomes the low byte of an address in a
// table.
VkStridedDeviceAddressRangeKHR edited(VkCommandBuffer commands, VkStridedDeviceAddressRangeKHR records, uint64_t count,
                                      uint64_t recordSize, uint64_t byte, int (*change)(int)) {
  const uint64_t table = (handleValue(privateRecords(commands, 512)) + 255) / 256 * 256;
  for (int value = 0; value < 256; ++value) {
    reinterpret_cast<uint8_t*>(table)[value] = static_cast<uint8_t>(change(value));
  }
  const uint64_t copy = handleValue(privateRecords(commands, 3 * count));
  Record* fetches = privateRecords(commands, 2 * count);
  Record* lookUps = privateRecords(commands, count);
  for (uint64_t i = 0; i < count; ++i) {
    const uint64_t record = records.address + i * records.stride;
    fetches[2 * i] = {record, copy + i * recordSize, recordSize};
    fetches[2 * i + 1] = {record + byte, handleValue(&lookUps[i].srcAddress), 1};
    lookUps[i] = {table, copy + i * recordSize + byte, 1};
  }
  run(commands, handleValue(fetches), 2 * count, sizeof(Record));
  run(commands, handleValue(lookUps), count, sizeof(Record));
  return {copy, count * recordSize, recordSize};
}

// As the call is recorded, so only for a record that the host has written.
bool isEmptyNow(uint64_t record) {
  const Record& now = *reinterpret_cast<const Record*>(record);
  return now.srcAddress != 0 && now.size == 0;
}

VKAPI_ATTR void VKAPI_CALL copyMemory(VkCommandBuffer commands, const VkCopyMemoryIndirectInfoKHR* info) {
  if (!startCopy(commands, info ? info->copyAddressRange.address : 0) || !info) return;
  const Knobs& knobs = control().knobs;
  const Driver driver = knobs.driver;
  auto records = info->copyAddressRange;
  const auto changeSize = [&](int (*change)(int)) {
    records = edited(commands, records, info->copyCount, sizeof(Record), offsetof(Record, size), change);
  };
  if (driver == Driver::HangsOnThreeRecords && info->copyCount >= 3) std::this_thread::sleep_for(std::chrono::hours(1));
  if (knobs.bystander.size != 0) {
    run(commands, handleValue(&(*privateRecords(commands, 1) = knobs.bystander)), 1, sizeof(Record));
  }
  if (driver == Driver::OverwritesItsRecords) zeroTheEndOf(commands, records.address, sizeof(Record));
  if (driver == Driver::DropsTail) changeSize([](int) { return 0; });
  if (driver == Driver::WritesAWordTooMany) changeSize([](int size) { return size + 4; });
  if (driver == Driver::CrashesOnEmptyRecords && info->copyCount == 1 && isEmptyNow(records.address)) std::abort();
  if (driver == Driver::IgnoresStride) records.stride = sizeof(Record);
  if (driver != Driver::SkipsSecondRecord) return run(commands, records.address, info->copyCount, records.stride);
  run(commands, records.address, 1, records.stride);
  if (info->copyCount > 2) run(commands, records.address + 2 * records.stride, info->copyCount - 2, records.stride);
}

VKAPI_ATTR void VKAPI_CALL copyImage(VkCommandBuffer commands, const VkCopyMemoryToImageIndirectInfoKHR* info) {
  if (!startCopy(commands, info ? info->copyAddressRange.address : 0) || !info) return;
  VkCopyMemoryToImageIndirectInfoKHR given = *info;
  const auto change = [&](uint64_t byte, int (*how)(int)) {
    given.copyAddressRange = edited(commands, given.copyAddressRange, info->copyCount, sizeof(ImageRecord), byte, how);
  };
  const Driver driver = control().knobs.driver;
  std::vector<VkImageSubresourceLayers> subresources;
  if (driver == Driver::OverwritesItsRecords) {
    zeroTheEndOf(commands, given.copyAddressRange.address, sizeof(ImageRecord));
  }
  if (driver == Driver::IgnoresRowLength) change(offsetof(ImageRecord, bufferRowLength), [](int) { return 0; });
  if (driver == Driver::DropsEdgeBlock) {
    change(offsetof(ImageRecord, imageExtent.width), [](int width) { return width & ~3; });
  }
  if (driver == Driver::WritesAColumnTooMany) {
    change(offsetof(ImageRecord, imageExtent.width), [](int width) { return width + 1; });
  }
  if (driver == Driver::IgnoresBaseLayer) {
    change(offsetof(ImageRecord, imageSubresource.baseArrayLayer), [](int) { return 0; });
    subresources.assign(info->pImageSubresources, info->pImageSubresources + info->copyCount);
    for (VkImageSubresourceLayers& layers : subresources) layers.baseArrayLayer = 0;
    given.pImageSubresources = subresources.data();
  }
  if (isWidened(commands, info->dstImage)) {
    for (const uint64_t field : {offsetof(ImageRecord, bufferRowLength), offsetof(ImageRecord, imageOffset.x),
                                 offsetof(ImageRecord, imageExtent.width)}) {
      change(field, [](int texels) { return 3 * texels; });
    }
  }
  deviceOf(commands).vk.CmdCopyMemoryToImageIndirectKHR(commands, &given);
}

VKAPI_ATTR void VKAPI_CALL copyMemoryNv(VkCommandBuffer commands, VkDeviceAddress address, uint32_t count,
                                        uint32_t stride) {
  const VkCopyMemoryIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR, nullptr, 0, 0, count,
                                         {address, uint64_t{count} * stride, stride}};
  copyMemory(commands, &info);
}

VKAPI_ATTR void VKAPI_CALL copyImageNv(VkCommandBuffer commands, VkDeviceAddress address, uint32_t count,
                                       uint32_t stride, VkImage image, VkImageLayout layout,
                                       const VkImageSubresourceLayers* subresources) {
  const VkCopyMemoryToImageIndirectInfoKHR info{VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
                                                nullptr,
                                                0,
                                                count,
                                                {address, uint64_t{count} * stride, stride},
                                                image,
                                                layout,
                                                subresources};
  copyImage(commands, &info);
}

}  // namespace

std::span<const Hook> copyHooks() {
  static const std::array hooks{
      Hook("vkCmdCopyMemoryIndirectKHR", copyMemory), Hook("vkCmdCopyMemoryToImageIndirectKHR", copyImage),
      Hook("vkCmdCopyMemoryIndirectNV", copyMemoryNv), Hook("vkCmdCopyMemoryToImageIndirectNV", copyImageNv)};
  return hooks;
}

}  // namespace sim

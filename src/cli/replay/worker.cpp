// The process of one replay: an ordinary Vulkan program, under the layer, that makes the captured call.
#include <fmt/format.h>

#include <cstring>
#include <thread>
#include <utility>

#include "cli/replay/rebuilt_buffers.h"
#include "cli/replay/replay.h"
#include "copies/checks/call_driver.h"

namespace copyguard {
namespace {

// A driver may hang in any call.
void startWatchdog(double seconds) {
  std::thread([seconds] {
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    fmt::print(stderr, "copyguard: the replay has not ended after {} seconds\n", seconds);
    std::_Exit(kHung);
  }).detach();
}

VkStridedDeviceAddressRangeKHR storeRecords(ReplayDevice& device, const Capture& capture,
                                            const RebuiltBuffers& buffers) {
  const uint64_t stride = capture.call.stride;
  const uint64_t size = stride * capture.records.size();
  const ReplayDevice::Buffer stored =
      device.boundBuffer(size, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT, true);
  std::memset(stored.mapped, 0, size);
  std::byte* next = stored.mapped;
  const auto store = [&](const auto& record) {
    std::memcpy(std::exchange(next, next + stride), &record, sizeof(record));
  };
  for (const auto& [source, bytes, destination, region] : capture.records) {
    if (destination) {
      store(VkCopyMemoryIndirectCommandKHR{buffers.addressOf(source), buffers.addressOf(*destination), bytes});
    }
    if (!region) continue;
    store(VkCopyMemoryToImageIndirectCommandKHR{buffers.addressOf(source), region->rowLength, region->imageHeight,
                                                region->subresource, region->offset, region->extent});
  }
  return {device.addressOf(stored.handle), size, stride};
}

void rebuildAndRun(const Capture& capture, const std::string& deviceName) {
  const CapturedCall& captured = capture.call;
  ReplayDevice device(captured, deviceName);
  std::vector<VkImageSubresourceLayers> subresources;
  for (const CapturedRecord& record : capture.records) {
    if (record.region) subresources.push_back(record.region->inCall.value_or(record.region->subresource));
  }
  const auto image = captured.image ? std::make_unique<RebuiltImage>(device, *captured.image, subresources) : nullptr;
  RebuiltBuffers buffers(device, capture, image.get());
  if (image) image->clear();
  buffers.fill();
  const CopyCall call{.command = captured.command,
                      .infoType = kindOf(captured.command).infoType,
                      .sourceFlags = captured.sourceFlags,
                      .destinationFlags = captured.destinationFlags,
                      .count = static_cast<uint32_t>(capture.records.size()),
                      .records = storeRecords(device, capture, buffers),
                      .image = image ? image->handle : VK_NULL_HANDLE,
                      .layout = image ? image->layout : VK_IMAGE_LAYOUT_UNDEFINED,
                      .subresources = subresources.data()};
  device.execute([&](VkCommandBuffer commands) { callDriver(device.vk, commands, call); });
}

}  // namespace

int replayHere(const ReplayOptions& replaying) {
  const Capture capture = loadCapture(replaying.file);
  startWatchdog(replaying.timeout);
  try {
    rebuildAndRun(capture, replaying.device);
  } catch (const LostDevice& lost) {
    fmt::print(stderr, "copyguard: {}\n", lost.what());
    return kLostDevice;
  } catch (const Failure& failure) {
    throw Failure(fmt::format("the call cannot be rebuilt here: {}", failure.what()));
  }
  return 0;
}

}  // namespace copyguard

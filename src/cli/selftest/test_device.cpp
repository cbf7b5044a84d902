#include "cli/selftest/test_device.h"

#include <fmt/format.h>

#include <utility>

#include "base/settings/names.h"
#include "base/system/process.h"
#include "cli/common/files.h"
#include "cli/common/loader.h"
#include "cli/device/abilities.h"

namespace copyguard {
namespace {

std::string& stepText() {
  static std::string step = "setting up";
  return step;
}

void fillWithPattern(std::span<std::byte> bytes, uint64_t lowest) {
  constexpr uint64_t kValues = 127;
  constexpr uint64_t kPeriod = kValues * kValues;
  for (uint64_t at = 0; at < std::min<uint64_t>(bytes.size(), kPeriod); ++at) {
    bytes[at] = static_cast<std::byte>(lowest + (at + at / kValues) % kValues);
  }
  for (uint64_t at = kPeriod; at < bytes.size(); at += kPeriod) {
    std::copy_n(bytes.data(), std::min(kPeriod, bytes.size() - at), bytes.data() + at);
  }
}

}  // namespace

void enterStep(const std::string& step) {
  stepText() = step;
  printAtOnce(fmt::format("{}{}\n", kStepMark, step).c_str());
}

const std::string& currentStep() { return stepText(); }

void noteFailure(Outcome& outcome, const std::exception& error) {
  outcome.detail = fmt::format("{}In {}: {}.", outcome.isFine() ? "" : outcome.detail + '\n', currentStep(),
                               printable(error.what()));
  outcome.status = dynamic_cast<const LostDevice*>(&error) ? Status::LostDevice : Status::Failed;
  const auto* wrong = dynamic_cast<const WrongResult*>(&error);
  if (wrong && outcome.cause == Cause::None) outcome.cause = wrong->cause;
}

TestDevice::TestDevice(size_t deviceNumber, const TestedFamily& tested, bool underLayer)
    : OwnDevice("copyguard selftest"),
      family(tested),
      withLayer(underLayer),
      stream_(openToRead(variable(kStreamVariable).value_or(""))) {
  const auto devices = enumerate<VkPhysicalDevice>(instanceVk.EnumeratePhysicalDevices, instance_);
  if (deviceNumber >= devices.size()) throw Failure("the device is gone");
  physicalDevice = devices[deviceNumber];
  family_ = family.index;
  familyProperties =
      enumerate<VkQueueFamilyProperties>(instanceVk.GetPhysicalDeviceQueueFamilyProperties, physicalDevice).at(family_);
  VkPhysicalDeviceMaintenance3Properties memory = vku::InitStructHelper();
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&memory);
  instanceVk.GetPhysicalDeviceProperties2(physicalDevice, &properties);
  largestAllocation_ = memory.maxMemoryAllocationSize;
  timestampPeriod = properties.properties.limits.timestampPeriod;
  hasVulkan13 = properties.properties.apiVersion >= VK_API_VERSION_1_3;
  createDevice();
  requireSilence(takeMessages());
  if (layerIsLoaded_ == withLayer) return;
  throw WrongResult(layerIsLoaded_ ? "the layer is loaded, though it was not asked for"
                                   : "the layer is not loaded; `copyguard doctor` may know why",
                    Cause::Copyguard);
}

void TestDevice::createDevice() {
  offered_ = abilitiesOf(instanceVk, physicalDevice).copies;
  if (!(withImpliedTransfer(familyProperties.queueFlags) & offered_.queues)) offered_ = {false, false, false};
  VkPhysicalDeviceFeatures supported;
  instanceVk.GetPhysicalDeviceFeatures(physicalDevice, &supported);
  const VkPhysicalDeviceFeatures features{.vertexPipelineStoresAndAtomics = supported.vertexPipelineStoresAndAtomics};
  hasVertexStores = features.vertexPipelineStoresAndAtomics != VK_FALSE;
  VkPhysicalDeviceVulkan13Features newer = vku::InitStructHelper();
  newer.synchronization2 = newer.dynamicRendering = VK_TRUE;
  VkPhysicalDeviceVulkan12Features core = vku::InitStructHelper(hasVulkan13 ? &newer : nullptr);
  core.bufferDeviceAddress = core.hostQueryReset = VK_TRUE;
  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR khr = vku::InitStructHelper();
  khr.indirectMemoryCopy = offered_.memory;
  khr.indirectMemoryToImageCopy = offered_.image;
  VkPhysicalDeviceCopyMemoryIndirectFeaturesNV nv = vku::InitStructHelper();
  nv.indirectCopy = VK_TRUE;
  std::vector<const char*> extensions;
  if (offered_.memory || offered_.image) {
    extensions.push_back(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
    khr.pNext = std::exchange(core.pNext, &khr);
  }
  if (offered_.nv) {
    extensions.push_back(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME);
    nv.pNext = std::exchange(core.pNext, &nv);
  }
  const float priority = 1;
  const VkDeviceQueueCreateInfo queue{VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family_, 1, &priority};
  open({.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = &core,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
        .ppEnabledExtensionNames = extensions.data(),
        .pEnabledFeatures = &features});
}

GuardedBuffer TestDevice::guardedBuffer(const char* name, uint64_t size, VkBufferUsageFlags usage, Placement where) {
  const GuardedBuffer& buffer = nextBuffers_.emplace_back(*this, name, size, usage, where);
  fillWithPattern(buffer.bytes, (nextBuffers_.size() - 1) % 2 * 128);
  return buffer;
}

CopyCall TestDevice::callFor(Command command, const GuardedBuffer& records, uint64_t stride) {
  return {.command = command,
          .infoType = kindOf(command).infoType,
          .count = static_cast<uint32_t>(records.bytes.size() / stride),
          .records = {records.address, records.bytes.size(), stride}};
}

std::vector<Message> TestDevice::run(const Recorder& record) {
  const std::vector<GuardedBuffer> buffers = sendBuffers();
  execute([&](VkCommandBuffer commands) {
    record(commands);
    showToHost(commands);
  });
  return takeResults(buffers);
}

std::vector<Message> TestDevice::runBetweenHostReads(const Recorder& record) {
  const std::vector<GuardedBuffer> buffers = sendBuffers();
  std::ranges::for_each(buffers, &GuardedBuffer::readMapped);
  execute(record);
  return takeResults(buffers);
}

void TestDevice::showToHost(VkCommandBuffer commands) const {
  const VkMemoryBarrier toHost{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                               VK_ACCESS_HOST_READ_BIT};
  vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &toHost, 0,
                        nullptr, 0, nullptr);
}

std::vector<GuardedBuffer> TestDevice::sendBuffers() {
  std::vector<GuardedBuffer> buffers = std::exchange(nextBuffers_, {});
  std::ranges::for_each(buffers, &GuardedBuffer::writeMapped);
  if (std::ranges::none_of(buffers, &GuardedBuffer::isInDevice)) return buffers;
  execute([&](VkCommandBuffer commands) {
    for (const GuardedBuffer& buffer : buffers) {
      if (buffer.isInDevice()) buffer.upload(*this, commands);
    }
  });
  return buffers;
}

// The host's buffers come first, because the barriers of a download could make up for one that the driver has lost.
std::vector<Message> TestDevice::takeResults(const std::vector<GuardedBuffer>& buffers) {
  std::vector<GuardedBuffer> inDevice;
  for (const GuardedBuffer& buffer : buffers) buffer.isInDevice() ? inDevice.push_back(buffer) : buffer.readMapped();
  if (!inDevice.empty()) {
    execute([&](VkCommandBuffer commands) {
      for (const GuardedBuffer& buffer : inDevice) buffer.download(*this, commands);
      showToHost(commands);
    });
  }
  std::ranges::for_each(inDevice, &GuardedBuffer::readMapped);
  std::vector<Message> messages = takeMessages();
  for (const GuardedBuffer& buffer : buffers) {
    if (const std::string wrong = buffer.whatIsWrong(); !wrong.empty()) throw WrongResult(wrong);
  }
  return messages;
}

void TestDevice::tryApart(const std::string& step, const std::function<void()>& attempt) try {
  enterStep(step);
  attempt();
} catch (const WrongResult& wrong) {
  noteFailure(outcome, wrong);
}

void TestDevice::note(const std::string& text) {
  if (outcome.isFine()) outcome.detail += (outcome.detail.empty() ? "" : "; ") + text;
}

void TestDevice::notApplicable(const char* reason) {
  if (outcome.status != Status::Passed) return;
  outcome.status = Status::NotApplicable;
  outcome.detail = reason;
}

std::vector<Message> TestDevice::takeMessages() {
  std::vector<Message> messages;
  // Some C libraries remember the end of a file until the next seek.
  stream_.clear();
  stream_.seekg(stream_.tellg());
  for (std::string line; std::getline(stream_, line);) {
    const Json event = Json::parse(line);
    layerIsLoaded_ |= event.value("loaded", "") == "copyguard";
    if (!event.contains("finding")) continue;
    Message message;
    fromJson(event["finding"], message);
    // These two describe the device, as the report does.
    const auto is = [&](Rule rule) { return message.id == infoOf(rule).on(Command::MemoryKhr).vuid; };
    if (is(Rule::EmulationOffersLess) || (is(Rule::Unguarded) && !family.skipsBadRecords)) continue;
    messages.push_back(std::move(message));
  }
  return messages;
}

void requireSilence(const std::vector<Message>& messages, bool isRight) {
  if (messages.empty()) return;
  const Message& first = messages.front();
  const bool accusesDriver = first.id.starts_with("DRIVER-");
  const std::string text = first.text.substr(0, first.text.find('\n'));
  throw WrongResult(fmt::format("the layer reports {} ({})", first.id, text),
                    accusesDriver && !isRight ? Cause::Driver : Cause::Copyguard);
}

}  // namespace copyguard

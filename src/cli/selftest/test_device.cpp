#include "cli/selftest/test_device.h"

#include <fmt/format.h>

#include <utility>

#include "cli/common/files.h"
#include "cli/common/loader.h"
#include "cli/device/abilities.h"
#include "settings/names.h"
#include "system/process.h"

namespace copyguard {
namespace {

constexpr std::byte kGuard{0xff};

std::string& stepText() {
  static std::string step = "setting up";
  return step;
}

void requireGuards(const GuardedBuffer& buffer) {
  const auto isTouched = [](std::byte byte) { return byte != kGuard; };
  const bool before = std::any_of(buffer.allocation.data(), buffer.bytes.data(), isTouched);
  const bool after =
      std::any_of(std::to_address(buffer.bytes.end()), std::to_address(buffer.allocation.end()), isTouched);
  if (before || after) {
    throw WrongResult(
        fmt::format("bytes just {} the {} buffer were written", before ? "before" : "after", buffer.name));
  }
}

}  // namespace

void enterStep(const std::string& step) {
  stepText() = step;
  printAtOnce(fmt::format("{}{}\n", kStepMark, step).c_str());
}

const std::string& currentStep() { return stepText(); }

TestDevice::TestDevice(size_t deviceNumber, const TestedFamily& tested, Outcome& result)
    : OwnDevice("copyguard selftest"),
      family(tested),
      outcome(result),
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
  createDevice();
  requireSilence(takeMessages());
  if (layerIsLoaded_ == outcome.withLayer) return;
  throw WrongResult(layerIsLoaded_ ? "the layer is loaded, though it was not asked for"
                                   : "the layer is not loaded; `copyguard doctor` may know why",
                    Cause::Copyguard);
}

void TestDevice::createDevice() {
  offered_ = abilitiesOf(instanceVk, physicalDevice).copies;
  if (!(withImpliedTransfer(familyProperties.queueFlags) & offered_.queues)) offered_ = {false, false, false};
  VkPhysicalDeviceVulkan12Features core = vku::InitStructHelper();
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
        .ppEnabledExtensionNames = extensions.data()});
}

std::vector<Command> TestDevice::commands(bool toImages) const {
  std::vector<Command> found;
  std::ranges::copy_if(kCommands, std::back_inserter(found),
                       [&](Command command) { return isImage(command) == toImages && offered_.has(command); });
  if (!found.empty()) return found;
  if (outcome.withLayer && family.emulatesTheRest) throw WrongResult("the layer offers no emulation", Cause::Copyguard);
  outcome.status = Status::NotApplicable;
  outcome.detail = "there is no such command here";
  return found;
}

GuardedBuffer TestDevice::guardedBuffer(const char* name, uint64_t size, VkBufferUsageFlags usage) {
  const Buffer made = unboundBuffer(size, usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
  const uint64_t guard = std::max(GuardedBuffer::kGuardBytes, made.needs.alignment);
  const uint64_t allocated = made.needs.size + 2 * guard;
  VkDeviceMemory memory = allocate(allocated, made.needs.memoryTypeBits, true);
  succeed(vk.BindBufferMemory(handle, made.handle, memory, guard), "vkBindBufferMemory");
  std::byte* mapped = nullptr;
  succeed(vk.MapMemory(handle, memory, 0, VK_WHOLE_SIZE, 0, reinterpret_cast<void**>(&mapped)), "vkMapMemory");
  const GuardedBuffer buffer{made.handle,         usage, addressOf(made.handle), {mapped + guard, size},
                             {mapped, allocated}, name};
  std::ranges::fill(buffer.allocation, kGuard);
  const uint64_t half = buffers_.size() % 2 * 128;
  for (uint64_t at = 0; at < size; ++at) buffer.bytes[at] = static_cast<std::byte>(half + (at + at / 127) % 127);
  return buffers_.emplace_back(buffer);
}

CopyCall TestDevice::callFor(Command command, const GuardedBuffer& records, uint64_t stride) {
  return {.command = command,
          .infoType = infoTypeOf(command),
          .count = static_cast<uint32_t>(records.bytes.size() / stride),
          .records = {records.address, records.bytes.size(), stride}};
}

std::vector<Message> TestDevice::run(const std::function<void(VkCommandBuffer)>& record) {
  execute([&](VkCommandBuffer commands) {
    record(commands);
    const VkMemoryBarrier toHost{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                 VK_ACCESS_HOST_READ_BIT};
    vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &toHost, 0,
                          nullptr, 0, nullptr);
  });
  std::ranges::for_each(buffers_, requireGuards);
  return takeMessages();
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
  const std::string text = first.text.substr(0, std::min(first.text.find('\n'), size_t{400}));
  throw WrongResult(fmt::format("the layer reports {} ({})", first.id, text),
                    accusesDriver && !isRight ? Cause::Driver : Cause::Copyguard);
}

}  // namespace copyguard

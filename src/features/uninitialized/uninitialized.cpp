// check_uninitialized: fills new memory with a pattern, and looks for that in records and sources.
#include "embedded/scan_image_sources.h"
#include "embedded/scan_memory_sources.h"
#include "features/uninitialized/memory_filler.h"
#include "features/uninitialized/unwritten.h"
#include "tracking/current_call.h"
#include "tracking/hooks.h"
#include "vulkan/driver/own_dispatch.h"

namespace copyguard {
namespace {

// By the kind of record.
constexpr Shader kScanShaders[] = {{embedded::scan_memory_sources}, {embedded::scan_image_sources}};

// It is no part of the pre-pass, which calls share: an earlier one of them may write the sources.
void recordScan(const RecordingPoint& point, const RecordedCall& recorded, const BufferRange& results) {
  const uint64_t states = results.address + recorded.layout.sourceStates;
  const uint32_t groups = gpu::divideUp(recorded.call.count, gpu::kGroupSize);
  recordOwnDispatch(point.driver, point.pipelines, point.state, point.commands,
                    kScanShaders[recorded.call.kind().index],
                    {results.address, static_cast<uint32_t>(states), static_cast<uint32_t>(states >> 32)}, [&] {
                      point.driver.vk.CmdDispatch(point.commands, std::min(groups, gpu::kMostGroups),
                                                  gpu::divideUp(groups, gpu::kMostGroups), 1);
                    });
}

class UninitializedWatch : public Feature {
 public:
  explicit UninitializedWatch(Tracker& tracker) : filler(tracker) {}

  PFN_vkVoidFunction hookFor(const char* name, PFN_vkVoidFunction below) const override;

  void onMemoryFreed(const Memory& memory, const std::shared_ptr<const CallStack>& /*stack*/) override {
    filler.remove(memory);
  }

  void beforeChecks(CurrentCall& current) override {
    RecordedCall& recorded = current.recorded;
    const RecordingPoint point = current.commands.point();
    try {
      if (recorded.onHost) throw Unavailable("the call's records are checked on the host");
      // So that recording the scan cannot fail.
      point.pipelines.pipeline(kScanShaders[recorded.call.kind().index], !point.pipelines.prepareFor(point.state));
    } catch (const Unavailable& failure) {
      return current.warnOnce(
          lose(Check::Uninitialized, failure.what(),
               fmt::format("a source that was never written may go unnoticed: {}", failure.what())));
    }
    current.beforeCopy = [point, &recorded, earlier = std::move(current.beforeCopy)](const BufferRange& results) {
      recordScan(point, recorded, results);
      if (earlier) earlier(results);
    };
    recorded.scansSources = recorded.hostReadsRecords = true;
  }

  void onFindings(CheckedCall& call) override {
    // It explains the record's other findings.
    if (auto records = findUnwrittenRecords(call)) call.findings.insert(call.findings.begin(), std::move(*records));
    if (auto sources = findUnwrittenSources(call)) call.findings.push_back(std::move(*sources));
  }

  MemoryFiller filler;
};

using HookOwner = UninitializedWatch;

MemoryFiller& fillerOf(const Tracker& tracker) { return tracker.slots.at<UninitializedWatch>().filler; }

VKAPI_ATTR VkResult VKAPI_CALL allocateAndFill(VkDevice device, const VkMemoryAllocateInfo* asked,
                                               const VkAllocationCallbacks* allocator, VkDeviceMemory* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  ChainCopy chain;
  VkMemoryAllocateInfo info = *asked;
  bool fills = false;
  tracker.guarded([&] {
    fills = fillerOf(tracker).wouldFill(info);
    if (fills) fillerOf(tracker).prepare(info, chain);
  });
  const VkResult result = tracker.slots.at<UninitializedWatch>().next.AllocateMemory(device, &info, allocator, handle);
  tracker.guarded([&] {
    const auto memory = fills && result == VK_SUCCESS ? tracker.memories.find(*handle) : nullptr;
    if (memory) fillerOf(tracker).add(memory);
  });
  return result;
}

VkCommandBuffer firstCommandsOf(const VkSubmitInfo& info) {
  return info.commandBufferCount == 0 ? VK_NULL_HANDLE : info.pCommandBuffers[0];
}
VkCommandBuffer firstCommandsOf(const VkSubmitInfo2& info) {
  return info.commandBufferInfoCount == 0 ? VK_NULL_HANDLE : info.pCommandBufferInfos[0].commandBuffer;
}

template <auto Next, typename Info>
VKAPI_ATTR VkResult VKAPI_CALL fillAndSubmit(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  Tracker& tracker = *deviceOf(queue).tracker;
  tracker.guarded([&] {
    // A command buffer that we do not know may write the memory.
    if (tracker.lostTrack) return fillerOf(tracker).dropUnfilled("Copyguard has lost track of this device");
    for (const Info& info : std::span(infos, count)) {
      const auto commands = registry().commandBuffers.find(firstCommandsOf(info));
      if (commands) return fillerOf(tracker).fillBeforeSubmission(queue, commands->family);
    }
  });
  return (tracker.slots.at<UninitializedWatch>().next.*Next)(queue, count, infos, fence);
}

// A copy from the host to an image comes after one of these.
constexpr auto kOnHostTransition = [](Tracker& tracker, const auto&...) {
  fillerOf(tracker).dropUnfilled("the memory cannot be mapped, and the host may write an image in it first");
};

std::span<const Hook> fillingHooks() {
  using Dispatch = VkuDeviceDispatchTable;
  static const std::array hooks{Hook("vkAllocateMemory", allocateAndFill),
                                Hook("vkQueueSubmit", fillAndSubmit<&Dispatch::QueueSubmit, VkSubmitInfo>),
                                Hook("vkQueueSubmit2", fillAndSubmit<&Dispatch::QueueSubmit2, VkSubmitInfo2>),
                                Hook("vkQueueSubmit2KHR", fillAndSubmit<&Dispatch::QueueSubmit2KHR, VkSubmitInfo2>),
                                COPYGUARD_OBSERVE(before, TransitionImageLayout, kOnHostTransition),
                                COPYGUARD_OBSERVE(before, TransitionImageLayoutEXT, kOnHostTransition)};
  return hooks;
}

PFN_vkVoidFunction UninitializedWatch::hookFor(const char* name, PFN_vkVoidFunction below) const {
  return hookIn({fillingHooks}, name, below);
}

}  // namespace

FeatureKind uninitializedFeature() {
  return {[](Device& device) -> std::shared_ptr<Feature> {
    Tracker& tracker = *device.tracker;
    return tracker.settings().checkUninitialized ? tracker.addFeature<UninitializedWatch>(tracker) : nullptr;
  }};
}

}  // namespace copyguard

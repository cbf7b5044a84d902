// The simulated device is a test-only layer between Copyguard and lavapipe. This is what it presents, and the knobs
// that a test turns. Tests run one at a time, and turn knobs only while no other thread calls Vulkan.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace sim {

inline constexpr const char* kLayerName = "VK_LAYER_COPYGUARD_simulated_device";
// A vkSignalSemaphore that the layers above do not see, as if another process had signalled. The value 0 is for a
// binary semaphore. The value 1 with no semaphore releases every keyed mutex.
inline constexpr const char* kSignalFromOutside = "vkSignalSemaphoreFromOutside";

// Family 0 is lavapipe's own, with two queues. The discrete profile ends at family 2, whose granularity is (1, 1, 1).
inline constexpr uint32_t kTransferFamily = 1;
inline constexpr uint32_t kCoarseComputeFamily = 2;  // granularity (8, 8, 8)
inline constexpr uint32_t kWholeLevelFamily = 3;     // transfer only, granularity (0, 0, 0)
inline constexpr uint32_t kVideoFamily = 4;

inline constexpr uint64_t kCapableModifier = 1;
inline constexpr uint64_t kUselessModifier = 2;

enum class Driver : uint8_t {
  Correct,
  IgnoresCopies,  // for records that would crash lavapipe where Copyguard cannot guard
  DropsTail,      // rounds each size down to 256 bytes
  IgnoresStride,
  SkipsSecondRecord,
  WritesAWordTooMany,  // of sizes that are not 252 modulo 256
  IgnoresRowLength,    // if it is below 256
  IgnoresBaseLayer,    // or base slice
  DropsEdgeBlock,      // rounds each width down to 4 texels
  WritesAColumnTooMany,
  HangsOnThreeRecords,  // or more
  LosesTheDevice,
  OverwritesItsRecords,   // zeroes the last 8 bytes of the first one, and then copies
  CrashesOnEmptyRecords,  // if the host has written one for memory, alone in its call
  LeavesCachesStale,      // see stale_caches.cpp
};

// Which live render passes, framebuffers, image views and pipeline layouts get the same counted handle.
enum class Handles : uint8_t { Unique, SharedIfIdentical, SharedWhateverTheLayouts };

// The memory types of the discrete profile, by index. Only the last two can be mapped, and both are coherent.
enum class MemoryKind : uint8_t { Local, Uncached, Cached };
inline constexpr uint32_t kMemoryKinds = 3;

inline bool startsDiscrete() {
  const char* value = std::getenv("SIMULATED_DISCRETE");
  return value && std::string_view(value) == "1";
}

// A program that cannot turn knobs sets the variables that entry.cpp reads.
struct Knobs {
  bool listsOnlyNv() const { return hasOnlyNv || isDiscrete; }

  Driver driver = Driver::Correct;
  VkQueueFlags supportedQueues = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
  VkFormatFeatureFlags2 hiddenOptimalFeatures = 0;
  VkFormatFeatureFlags2 hiddenLinearFeatures = 0;
  bool hasInt64 = true;
  bool hasStoresInDraws = true;
  bool hasImageCopies = true;
  bool hasOnlyNv = false;  // it lists the NV extension in place of the KHR one
  bool hasBufferMarkers = false;
  bool hasNonCoherentMemory = false;  // as a last type, which is coherent all the same
  bool hasOddTexels = false;          // indirect copies to those have to lie within 85 texels
  // Carried out with each memory copy, as if by someone else.
  VkCopyMemoryIndirectCommandKHR bystander{};
  uint64_t maxBufferSize = UINT32_MAX;
  uint64_t addressBias = 0;      // added to buffer addresses; such buffers cannot be read or written
  std::string* trace = nullptr;  // gets a letter per command: see commands.cpp
  std::function<void(const VkDeviceCreateInfo&)> seesDevice;
  std::function<void(const VkBufferCreateInfo&)> seesBuffer;
  std::function<void(const VkImageCreateInfo&)> seesImage;  // with its 64-bit usage and flags in the old fields
  std::function<void(const VkShaderModuleCreateInfo&)> seesModule;
  std::function<void(VkPipeline)> seesBoundPipeline;
  std::function<void(VkObjectType, uint64_t handle, const std::string&)> seesNameOrTag;
  std::function<void(const VkSubmitInfo&)> seesSubmit;  // before it takes its place on the queue
  VkDeviceSize transferAlignment = 1;                   // of a buffer that is nothing but a transfer source
  Handles handles = Handles::Unique;
  bool failsSubmits = false;
  const char* commandFromTheFuture = nullptr;          // a name that the device knows, though no registry does
  PFN_vkVoidFunction functionFromTheFuture = nullptr;  // what it does; a pipeline barrier if null
  VkCommandBuffer lostIn = VK_NULL_HANDLE;
  bool losesNextCopy = false;  // the device is lost in the next copy that is recorded
  // Like NVIDIA's GPUs: the NV extension alone, buffer markers, three queue families, no copies on the one for
  // transfers, and the types of MemoryKind. To be set before the instance is created.
  bool isDiscrete = startsDiscrete();
  bool hasExtDeviceFault = false;
  bool hasKhrDeviceFault = false;
  std::vector<VkDeviceFaultAddressInfoEXT> faultAddresses;  // what either reports once the device is lost
};

struct Control {
  int64_t allocatedBytesOf(MemoryKind kind) const { return allocatedBytesByType[static_cast<size_t>(kind)]; }

  Knobs knobs;
  // These two know the live buffers of a discrete device, except sparse ones.
  std::optional<MemoryKind> (*memoryKindOf)(VkBuffer) = nullptr;
  std::optional<MemoryKind> (*memoryKindAt)(VkDeviceAddress) = nullptr;
  std::vector<std::span<const uint8_t>> (*mappedMemory)() = nullptr;  // by vkMapMemory, on any device
  std::array<std::atomic<int64_t>, kMemoryKinds> allocatedBytesByType{};
  std::atomic<int> creationsUntilFailure = -1;  // the creation that finds 0 here fails
  std::atomic<bool> keepsFailing = false;       // and so do all later ones of its kind
  std::atomic<int64_t> allocatedBytes = 0;
  std::atomic<int64_t> liveBuffers = 0;
  std::atomic<int> commands = 0;  // of the kinds that Copyguard adds
  std::atomic<int> dispatches = 0;
  std::atomic<int> copies = 0;
  std::atomic<uint64_t> lastRecordsAddress = 0;
  std::atomic<VkBuffer> lastDispatchArguments = VK_NULL_HANDLE;
};

// The name of a Control* () function, which the layer's vkGetInstanceProcAddr gives out without an instance.
inline constexpr const char* kGetControl = "vkGetSimulatedDeviceControl";

}  // namespace sim

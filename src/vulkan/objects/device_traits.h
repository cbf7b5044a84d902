// What a device can do and was created with. Fixed at device creation.
#pragma once

#include <vulkan/vulkan_core.h>

#include <string>
#include <vector>

#include "base/rules/rule.h"

namespace copyguard {

// Graphics and compute families can transfer whether or not they report it.
constexpr VkQueueFlags withImpliedTransfer(VkQueueFlags reported) {
  return (reported & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)) ? reported | VK_QUEUE_TRANSFER_BIT : reported;
}

// The commands that are left to the driver. Any other is emulated.
struct DriverCopies {
  bool has(Command command) const {
    if (isNv(command)) return nv;
    return isImage(command) ? image : memory;
  }

  bool memory = true;  // and with it the KHR extension
  bool image = true;
  bool nv = true;
  VkQueueFlags queues = 0;
};

// What the layer offers on a physical device in place of its driver.
struct SuppliedCopies {
  DriverCopies driver;
  VkQueueFlags queues = 0;
  const char* whyNot = nullptr;  // set if the device cannot be served
};

// A format's features where image copies are emulated, which has to read the image too.
constexpr VkFormatFeatureFlags2 withEmulatedCopies(VkFormatFeatureFlags2 features, bool canBeMadeReadable = true) {
  constexpr VkFormatFeatureFlags2 kBoth = VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT;
  constexpr VkFormatFeatureFlags2 kIndirect = VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;
  return canBeMadeReadable && (features & kBoth) == kBoth ? features | kIndirect : features & ~kIndirect;
}

// How the records of a large call are spread over workgroups.
struct Shape {
  uint32_t threads = 64;
  uint32_t chunkRecords = 2048;
};

// The extension through which we ask where a lost device has faulted.
enum class FaultReports : uint8_t { None, Ext, Khr };

struct DeviceTraits {
  bool emulates() const { return (khrExtension && !driverCopies.image) || (nvExtension && !driverCopies.nv); }
  bool emulatesStage() const { return khrExtension && !driverCopies.memory; }
  // Whether the KHR extension is enabled below us.
  bool khrBelow() const { return driverCopies.memory && (khrExtension || (nvExtension && !driverCopies.nv)); }
  bool featureEnabled(Command command) const {
    if (isNv(command)) return nvFeature;
    return isImage(command) ? imageFeature : memoryFeature;
  }

  uint32_t apiVersion = 0;  // the lower of the application's and the device's
  bool khrExtension = false;
  bool nvExtension = false;
  bool memoryFeature = false;
  bool imageFeature = false;
  bool nvFeature = false;
  DriverCopies driverCopies;
  bool readsImages = false;  // to emulate or verify a copy
  bool hasViewUsage = false;
  bool separateDepthStencilLayouts = false;
  bool unrestrictedDepth = false;
  bool maintenance5 = false;
  bool maintenance9 = false;
  bool descriptorHeaps = false;
  bool robustBuffers = false;
  bool vertexStores = false;  // these two only with check_shaders; the first is for tessellation and geometry too
  bool fragmentStores = false;
  bool isDeviceGroup = false;
  bool inheritsState = false;       // commandBufferInheritance
  bool sharesQueues = false;        // internallySynchronizedQueues
  bool isCpu = false;               // so a wild access crashes the process
  bool limitsLoopTurns = false;     // it ends a shader's loops after 65,535 turns in all
  bool dropsFirstBarrier = false;   // of a command buffer, even while draws of the one before are running
  bool hasOwnMemory = false;        // beside the host's, which it reaches over a bus
  bool mapsOwnMemory = true;        // some of it, at least
  bool listsNoQueues = false;       // the driver's supportedQueues is 0, and ours has every kind
  bool hasBufferMarkers = false;    // VK_AMD_buffer_marker is enabled below us
  bool addedBufferMarkers = false;  // by us alone
  FaultReports faultReports = FaultReports::None;
  bool addedFaultReports = false;  // by us alone
  bool extAddresses = false;       // addresses come from VK_EXT_buffer_device_address
  bool hasAddresses = false;
  bool lacksDeviceScope = false;     // shaders have to use the Vulkan memory model, and the queue family's scope
  bool hasShaders = false;           // with engine=host, for emulation and check_shaders alone
  std::string whyNoShaders;          // empty if the device has all that the pre-pass needs
  bool expectsHostChecks = false;    // for reasons that are known before anything is recorded
  uint64_t largestBuffer = 1 << 30;  // with its own allocation; every device allows this much
  Shape shape;
  VkQueueFlags supportedQueues = 0;
  std::vector<VkQueueFamilyProperties> families;
  std::vector<uint32_t> familiesInUse;
  std::vector<VkMemoryPropertyFlags> memoryTypes;
  uint32_t queueCount = 0;
  uint32_t mostPushedBytes = 128;
};

}  // namespace copyguard

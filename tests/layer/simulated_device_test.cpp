// The simulated device itself, where other tests would pass for the wrong reason if it presented too little.
#include "layer/harness.h"

namespace test {
namespace {

using sim::MemoryKind;

app::Options onlySimulated() { return simulated({.layers = {}, .khr = false, .nv = true}); }

TEST(DiscreteProfile, ListsWhatNvidiasDriverDoes) {
  knobs().isDiscrete = true;
  const Gpu gpu(onlySimulated());
  EXPECT_FALSE(gpu.offers(VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME));
  EXPECT_TRUE(gpu.offers(VK_AMD_BUFFER_MARKER_EXTENSION_NAME));
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&copies);
  gpu.vki.GetPhysicalDeviceProperties2(gpu.physicalDevice, &properties);
  EXPECT_EQ(properties.properties.deviceType, VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU);
  EXPECT_EQ(copies.supportedQueues, VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT);
  uint32_t families = 0;
  gpu.vki.GetPhysicalDeviceQueueFamilyProperties(gpu.physicalDevice, &families, nullptr);
  EXPECT_EQ(families, 3U);
}

TEST(DiscreteProfile, KnowsWhereEachBufferLiesAndMapsNoLocalMemory) {
  knobs().isDiscrete = true;
  Gpu gpu(onlySimulated());
  const sim::Control& control = sim::knobsAndCounters();
  const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                        VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
  for (const MemoryKind kind : {MemoryKind::Local, MemoryKind::Uncached, MemoryKind::Cached}) {
    const int64_t before = control.allocatedBytesOf(kind);
    VkDeviceMemory memory =
        gpu.make(gpu.vk.AllocateMemory, gpu.vk.FreeMemory,
                 {.pNext = &flags, .allocationSize = 1024, .memoryTypeIndex = static_cast<uint32_t>(kind)});
    EXPECT_EQ(control.allocatedBytesOf(kind), before + 1024);
    void* data = nullptr;
    EXPECT_EQ(gpu.vk.MapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, &data) == VK_SUCCESS,
              kind != MemoryKind::Local);
    const Buffer buffer = gpu.bufferIn({memory}, 0, 256);
    EXPECT_EQ(control.memoryKindOf(buffer.handle), kind);
    EXPECT_EQ(control.memoryKindAt(buffer.address + 255), kind);
    EXPECT_EQ(control.memoryKindAt(buffer.address + 256), std::nullopt);
    gpu.destroy(buffer.handle);
    gpu.destroy(memory);
    EXPECT_EQ(control.memoryKindAt(buffer.address), std::nullopt);
    EXPECT_EQ(control.allocatedBytesOf(kind), before);
  }
}

constexpr VkDeviceFaultAddressInfoEXT kFault{VK_DEVICE_FAULT_ADDRESS_TYPE_WRITE_INVALID_KHR, 0x7000, 4096};

void loseDevice(Gpu& gpu) {
  knobs().faultAddresses = {kFault};
  knobs().lostIn = gpu.begin();
}

template <typename Features>
app::Options withFaults(const char* extension) {
  app::Options options = withExtension<Features>(extension);
  options.layers = {sim::kLayerName};
  return options;
}

TEST(SimulatedFaults, AreReportedByTheExtExtension) {
  knobs().hasExtDeviceFault = true;
  Gpu gpu(withFaults<VkPhysicalDeviceFaultFeaturesEXT>(VK_EXT_DEVICE_FAULT_EXTENSION_NAME));
  loseDevice(gpu);
  VkDeviceFaultCountsEXT counts = vku::InitStructHelper();
  app::check(gpu.vk.GetDeviceFaultInfoEXT(gpu.device, &counts, nullptr));
  ASSERT_EQ(counts.addressInfoCount, 1U);
  VkDeviceFaultAddressInfoEXT address{};
  VkDeviceFaultInfoEXT info{.sType = VK_STRUCTURE_TYPE_DEVICE_FAULT_INFO_EXT, .pAddressInfos = &address};
  app::check(gpu.vk.GetDeviceFaultInfoEXT(gpu.device, &counts, &info));
  EXPECT_EQ(address.reportedAddress, kFault.reportedAddress);
}

TEST(SimulatedFaults, AreReportedOnceByTheKhrExtension) {
  knobs().hasKhrDeviceFault = true;
  Gpu gpu(withFaults<VkPhysicalDeviceFaultFeaturesKHR>(VK_KHR_DEVICE_FAULT_EXTENSION_NAME));
  loseDevice(gpu);
  uint32_t count = 1;
  VkDeviceFaultInfoKHR info = vku::InitStructHelper();
  app::check(gpu.vk.GetDeviceFaultReportsKHR(gpu.device, 0, &count, &info));
  EXPECT_EQ(info.faultAddressInfo.reportedAddress, kFault.reportedAddress);
  EXPECT_EQ(gpu.vk.GetDeviceFaultReportsKHR(gpu.device, 0, &count, nullptr), VK_TIMEOUT);
}

}  // namespace
}  // namespace test

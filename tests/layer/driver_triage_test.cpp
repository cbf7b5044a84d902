// What the driver says of a lost device, and a driver that says something impossible of itself.
#include "layer/harness.h"

namespace test {
namespace {

constexpr const char* kDeviceFault = "WARNING-Copyguard-device-fault";
constexpr auto kBadRead = VK_DEVICE_FAULT_ADDRESS_TYPE_READ_INVALID_KHR;
constexpr auto kBadWrite = VK_DEVICE_FAULT_ADDRESS_TYPE_WRITE_INVALID_KHR;

// Loses the device in a call of three records of 256 bytes each.
struct FatalCall {
  explicit FatalCall(const app::Options& options) : gpu(simulated(options)) {}

  void submit(uint64_t lastSize = 256) {
    VkCommandBuffer commands = gpu.begin();
    knobs().losesNextCopy = true;
    gpu.copy(commands, {{source.address, pool.address, 256},
                        {source.address + 256, pool.address + 8192, 256},
                        {source.address + 512, pool.address + 16384, lastSize}});
    gpu.submit({.commands = {gpu.end(commands)}});
  }

  // Returns the message about the fault.
  Heard faultAt(const VkDeviceFaultAddressInfoKHR& address, Ids more = {}) {
    knobs().faultAddresses = {{VK_DEVICE_FAULT_ADDRESS_TYPE_INSTRUCTION_POINTER_FAULT_KHR, pool.address, 1}, address};
    for (int wait = 0; wait < 2; ++wait) EXPECT_EQ(gpu.vk.DeviceWaitIdle(gpu.device), VK_ERROR_DEVICE_LOST);
    more.insert(more.end(), {kDeviceFault, kDeviceLost});
    return gpu.expect(more).at(0);
  }

  Gpu gpu;
  const Buffer source = gpu.source(32768, "staging");
  const Buffer pool = gpu.buffer(32768, app::kCopyUsage, "pool");
};

// The parameter says whether the driver has the KHR extension, and not the EXT one.
class DeviceFaults : public testing::TestWithParam<bool> {
 protected:
  static app::Options offering(app::Options options = {}) {
    (GetParam() ? knobs().hasKhrDeviceFault : knobs().hasExtDeviceFault) = true;
    return options;
  }
};

INSTANTIATE_TEST_SUITE_P(, DeviceFaults, testing::Bool(), [](const auto& khr) { return khr.param ? "Khr" : "Ext"; });

TEST_P(DeviceFaults, NameTheRecordAndTheBufferThatWasThere) {
  FatalCall call(offering());
  call.submit();
  call.gpu.destroy(call.pool.handle);
  const Heard message = call.faultAt({kBadWrite, call.pool.address + 8200, 1});
  EXPECT_TRUE(mentions(message, "record 1 of 3 writes 256 bytes at VkBuffer \"pool\" + 8192"));
  EXPECT_TRUE(mentions(message, "That was VkBuffer \"pool\" + 8200, which has been destroyed"));
}

TEST_P(DeviceFaults, AreMatchedToWithinTheirPrecision) {
  FatalCall call(offering());
  call.submit();
  const Heard message = call.faultAt({kBadWrite, (call.pool.address + 16384) | 4095, 4096});
  EXPECT_TRUE(mentions(message, "record 2 of 3"));
  EXPECT_TRUE(mentions(message, "to within 4096 bytes. That is VkBuffer \"pool\" + 16"));
}

TEST_P(DeviceFaults, TellReadsFromWrites) {
  for (const auto& [type, words] : {std::pair(kBadRead, "record 2 of 3 reads"), {kBadWrite, "No record in flight"}}) {
    FatalCall call(offering());
    call.submit();
    const Heard message = call.faultAt({type, call.source.address + 512, 1});
    EXPECT_TRUE(mentions(message, words));
    EXPECT_TRUE(mentions(message, "That is VkBuffer \"staging\" + 512"));
  }
}

TEST_P(DeviceFaults, AreNotBlamedOnASkippedRecord) {
  FatalCall call(offering());
  call.submit(20000);
  EXPECT_TRUE(mentions(call.faultAt({kBadWrite, call.pool.address + 20000, 1}, {pastAllocation()}), "No record in"));
}

TEST_P(DeviceFaults, SayIfTheRecordsStayedOnTheDevice) {
  knobs().isDiscrete = true;
  FatalCall call(offering({.settings = {{"validate_sync", "off"}}, .khr = false, .nv = true}));
  call.submit();
  EXPECT_TRUE(mentions(call.faultAt({kBadWrite, call.pool.address, 1}), "it is not known whether one covers it"));
}

TEST_P(DeviceFaults, OfferNoCommandThatTheProgramHasNotAskedFor) {
  const Gpu gpu(simulated(offering()));
  const char* command = GetParam() ? "vkGetDeviceFaultReportsKHR" : "vkGetDeviceFaultInfoEXT";
  EXPECT_EQ(gpu.vk.GetDeviceProcAddr(gpu.device, command), nullptr);
}

// Each can be read only once.
TEST(DeviceFaultReports, AreLeftToAProgramThatHasAskedForThem) {
  knobs().hasKhrDeviceFault = true;
  FatalCall call(withExtension<VkPhysicalDeviceFaultFeaturesKHR>(VK_KHR_DEVICE_FAULT_EXTENSION_NAME));
  call.submit();
  knobs().faultAddresses = {{kBadWrite, call.pool.address, 1}};
  EXPECT_EQ(call.gpu.vk.DeviceWaitIdle(call.gpu.device), VK_ERROR_DEVICE_LOST);
  call.gpu.expect({kDeviceLost});
  uint32_t count = 0;
  EXPECT_EQ(call.gpu.vk.GetDeviceFaultReportsKHR(call.gpu.device, 0, &count, nullptr), VK_SUCCESS);
  EXPECT_EQ(count, 1);
}

TEST(SupportedQueues, OfZeroAreTheFaultOfTheDriver) {
  for (const bool nv : {false, true}) {
    knobs().supportedQueues = 0;
    Gpu gpu(simulated({.khr = !nv, .nv = nv}));
    const Upload upload(gpu, false);
    VkCommandBuffer commands = gpu.begin();
    upload.record(commands);
    gpu.run(commands);
    EXPECT_TRUE(mentions(gpu.expect({kUnchecked}).at(0), "That is a driver fault"));
    EXPECT_TRUE(upload.arrived());
    expectGuarded(gpu);
  }
}

}  // namespace
}  // namespace test

// The suites with the Khronos layer's GPU checks below us prove something only if those reach our shaders.
#include "layer/harness.h"

namespace test {
namespace {

TEST(KhronosGpuChecks, WatchOurSharedMemory) {
  ASSERT_EQ(khronosPlace(), "below_gpu");
  Gpu gpu({.khronosFlags = {"gpuav_debug_print_instrumentation_info"}});
  const Buffer buffer = gpu.buffer(64);
  for (const size_t records : {16, 4096}) {
    testing::internal::CaptureStdout();
    gpu.runCopy(std::vector<MemoryCopy>(records, {buffer.address, buffer.address, 0}));
    const std::string printed = testing::internal::GetCapturedStdout();
    const std::string label = "SharedMemoryDataRacePass instrumentation count: ";
    ASSERT_NE(printed.find(label), std::string::npos);
    EXPECT_GT(std::stoi(printed.substr(printed.find(label) + label.size())), 0) << records << " records";
  }
}

}  // namespace
}  // namespace test

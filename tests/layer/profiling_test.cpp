// A profiling scope does not count the pre-pass, or the layer says that it does.
#include "layer/harness.h"

namespace test {
namespace {

constexpr const char* kProfiled = "WARNING-Copyguard-profiled";

class Profiling : public testing::Test {
 protected:
  Profiling() { knobs().trace = &trace; }

  void beginSample(VkCommandBuffer into) const {
    const VkGpaSampleBeginInfoAMD info = vku::InitStructHelper();
    uint32_t sample = 0;
    app::check(vk.CmdBeginGpaSampleAMD(into, VK_NULL_HANDLE, &info, &sample));
  }

  bool dispatchedInScope() const {
    bool inScope = false;
    return std::ranges::any_of(trace, [&](char letter) {
      inScope = letter == '(' || (inScope && letter != ')');
      return inScope && letter == 'D';
    });
  }

  // Runs the commands, which end with `bad`.
  std::vector<Heard> finish(Ids ids = {}) {
    bad.record(commands);
    gpu.run(commands);
    EXPECT_TRUE(good.arrived());
    EXPECT_TRUE(bad.arrived());
    ids.push_back(pastAllocation());
    return gpu.expect(ids);
  }

  std::string trace;
  Gpu gpu{simulated({.extensions = {VK_ARM_SHADER_INSTRUMENTATION_EXTENSION_NAME, VK_AMD_GPA_INTERFACE_EXTENSION_NAME,
                                    VK_INTEL_PERFORMANCE_QUERY_EXTENSION_NAME}})};
  const VkuDeviceDispatchTable& vk = gpu.vk;
  const Upload good{gpu, false};
  const Upload bad{gpu};
  VkShaderInstrumentationARM instrumentation = reinterpret_cast<VkShaderInstrumentationARM>(&trace);
  VkCommandBuffer commands = gpu.begin();
};

TEST_F(Profiling, ArmInstrumentationIsPausedAroundTheGuard) {
  vk.CmdBeginShaderInstrumentationARM(commands, instrumentation);
  good.record(commands);
  bad.record(commands);
  EXPECT_EQ(trace, "(<)D(>CC");
  vk.CmdEndShaderInstrumentationARM(commands);
  gpu.barrier(commands);
  finish({pastAllocation()});
  EXPECT_FALSE(dispatchedInScope()) << trace;
  EXPECT_EQ(std::ranges::count(trace, '('), std::ranges::count(trace, ')'));
}

TEST_F(Profiling, ArmInstrumentationAroundASecondaryIsPointedOut) {
  VkCommandBuffer secondary = gpu.beginSecondary();
  good.record(secondary);
  gpu.end(secondary);
  vk.CmdBeginShaderInstrumentationARM(commands, instrumentation);
  vk.CmdExecuteCommands(commands, 1, &secondary);
  vk.CmdEndShaderInstrumentationARM(commands);
  finish({kProfiled});
}

TEST_F(Profiling, AmdSampleHasNoDispatchOfOurs) {
  beginSample(commands);
  good.record(commands);
  vk.CmdEndGpaSampleAMD(commands, VK_NULL_HANDLE, 0);
  EXPECT_TRUE(mentions(finish({kUnguarded})[0], "GPA sample"));
  EXPECT_FALSE(dispatchedInScope()) << trace;
}

TEST_F(Profiling, AmdSampleFromAnEarlierCommandBufferIsPointedOut) {
  VkCommandBuffer earlier = gpu.begin();
  beginSample(earlier);
  gpu.run(earlier);
  good.record(commands);
  finish({kProfiled});
}

TEST_F(Profiling, IntelQueryHasNoDispatchOfOurs) {
  VkQueryPool pool = gpu.make(vk.CreateQueryPool, vk.DestroyQueryPool,
                              {.queryType = VK_QUERY_TYPE_PERFORMANCE_QUERY_INTEL, .queryCount = 1});
  vk.CmdBeginQuery(commands, pool, 0, 0);
  good.record(commands);
  vk.CmdEndQuery(commands, pool, 0);
  EXPECT_EQ(trace.find('D'), std::string::npos);
  finish({kUnguarded});
}

TEST_F(Profiling, IntelStreamMarkerIsPointedOut) {
  const VkPerformanceStreamMarkerInfoINTEL marker = vku::InitStructHelper();
  app::check(vk.CmdSetPerformanceStreamMarkerINTEL(commands, &marker));
  good.record(commands);
  finish({kProfiled});
}

TEST_F(Profiling, IntelNullHardwareLeavesACallUnchecked) {
  VkPerformanceOverrideInfoINTEL info{VK_STRUCTURE_TYPE_PERFORMANCE_OVERRIDE_INFO_INTEL, nullptr,
                                      VK_PERFORMANCE_OVERRIDE_TYPE_NULL_HARDWARE_INTEL, VK_TRUE};
  app::check(vk.CmdSetPerformanceOverrideINTEL(commands, &info));
  good.record(commands);
  EXPECT_EQ(trace, "!C");
  info.enable = VK_FALSE;
  app::check(vk.CmdSetPerformanceOverrideINTEL(commands, &info));
  finish({kUnchecked});
}

}  // namespace
}  // namespace test

// What app/hardware.h keeps from a real GPU, for which the discrete profile stands in.
#include "app/hardware.h"

#include "base/system/process.h"
#include "layer/streaming.h"

namespace test {
namespace {

// For a child process, which exits with 1 as soon as the device is given any work.
void enterHardware() {
  knobs().isDiscrete = true;
  knobs().seesSubmit = [](const VkSubmitInfo&) { std::_Exit(1); };
  copyguard::setVariable("SIMULATED_DISCRETE", "1");
  copyguard::setVariable("COPYGUARD_TEST_ON_HARDWARE", "/dev/stderr");
  copyguard::setVariable("VK_COPYGUARD_ON_ERROR", "skip");
  copyguard::setVariable("VK_COPYGUARD_MESSAGE_ID_FILTER", "VUID-none");
}

void expectLeftOut(const std::function<void()>& run, const std::string& reason) {
  EXPECT_EXIT((enterHardware(), run()), testing::ExitedWithCode(app::kLeftOutStatus), reason);
}

void copyFromNowhere(const app::Options& options) {
  Gpu gpu(options);
  const MemoryCopy wild{0x1000, gpu.buffer(64).address, 64};
  gpu.runCopy({wild, wild});
}

TEST(OnHardware, AGuardedCallReachesTheDriversOwnCommand) {
  const auto run = [] {
    sim::Control& control = sim::knobsAndCounters();
    enterHardware();
    control.knobs.seesSubmit = nullptr;
    Gpu gpu;
    expectGuarded(gpu);
    std::_Exit(gpu.options.nv && control.copies != 0 && !testing::Test::HasFailure() ? 0 : 1);
  };
  sim::knobsAndCounters().copies = 0;
  EXPECT_EXIT(run(), testing::ExitedWithCode(0), "");
}

TEST(OnHardware, NoSettingLetsABadRecordThrough) {
  const std::map<std::string, std::string> reasons{{"on_error=pass", "on_error"},
                                                   {"engine=host", "checked on the host"},
                                                   {"max_records_per_call=1", "max_records_per_call"},
                                                   {"message_id_filter=WARNING-Copyguard-unguarded", "filter"}};
  for (const auto& [setting, reason] : reasons) {
    const size_t equals = setting.find('=');
    const app::Options options{.settings = {{setting.substr(0, equals), setting.substr(equals + 1)}}};
    expectLeftOut([&] { copyFromNowhere(options); }, "could harm a GPU\n.*" + reason);
  }
  expectLeftOut(
      [] {
        copyguard::setVariable("VK_COPYGUARD_ON_ERROR", "pass");
        copyFromNowhere({});
      },
      "on_error");
}

TEST(OnHardware, NorDoesAProgramWithoutTheLayerOrAMessenger) {
  expectLeftOut([] { copyFromNowhere({.layers = {}}); }, "without Copyguard");
  expectLeftOut([] { copyFromNowhere({.listens = false}); }, "would not hear");
}

TEST(OnHardware, NorACallBeforeWhichTheLayerCannotDispatch) {
  const auto run = [] {
    Gpu gpu;
    VkQueryPool queries = gpu.invocationQuery();
    VkCommandBuffer commands = gpu.begin();
    gpu.vk.CmdBeginQuery(commands, queries, 0, 0);
    Upload(gpu).record(commands);
    gpu.run(commands);
  };
  expectLeftOut(run, "could harm a GPU\n.*query");
}

TEST(OnHardware, AShaderWithAnUnknownLoopIsNotCreated) {
  std::vector<uint32_t> code(std::begin(app::kUseWordsOld), std::end(app::kUseWordsOld));
  ++code[2];  // the generator's number
  const VkShaderModuleCreateInfo module{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, 4 * code.size(),
                                        code.data()};
  const VkComputePipelineCreateInfo inlined{.stage = {.pNext = &module}};
  expectLeftOut([&] { Gpu().shaderModule(code); }, "loop may not end");
  expectLeftOut([&] { Gpu().pipeline(inlined); }, "loop may not end");
}

TEST(OnHardware, TheSimulatedDeviceIsNotUsed) {
  expectLeftOut([] { const Gpu gpu(simulated()); }, "needs the simulated device");
  expectLeftOut([] { knobs().driver = sim::Driver::IgnoresCopies; }, "its knobs");
}

}  // namespace
}  // namespace test

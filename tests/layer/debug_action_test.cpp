// The setting debug_action, by its signals. tests/windows has a debugger for it.
#include <csignal>

#include "layer/harness.h"

namespace test {
namespace {

TEST(DebugActions, StopTheProgramAfterTheMessage) {
  const auto run = [](const char* action) {
    Gpu gpu(app::Options{.settings = {{"debug_action", action}}, .listens = false});
    expectGuarded(gpu);
  };
  EXPECT_EXIT(run("abort"), testing::KilledBySignal(SIGABRT), "10962");
  EXPECT_EXIT(run("break"), testing::KilledBySignal(SIGTRAP), "10962");
}

}  // namespace
}  // namespace test

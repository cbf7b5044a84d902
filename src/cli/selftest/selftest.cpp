// Runs each case in a process of its own, so that a crash, a hang or a lost device is a result.
#include "cli/selftest/selftest.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

#include "cli/common/failure.h"
#include "cli/common/files.h"
#include "cli/run/console.h"
#include "cli/run/environment.h"
#include "cli/run/layer_order.h"
#include "cli/run/test_process.h"
#include "cli/selftest/cases.h"
#include "cli/selftest/test_device.h"
#include "settings/names.h"
#include "system/process.h"

namespace copyguard {
namespace {

constexpr const char* kLayersVariable = "VK_INSTANCE_LAYERS";

std::string layersButOurs() {
  std::vector<std::string> others;
  std::istringstream given(variable(kLayersVariable).value_or(""));
  for (std::string layer; std::getline(given, layer, listSeparator());) {
    if (!layer.empty() && layerBehind(layer) != kLayerName) others.push_back(layer);
  }
  return fmt::to_string(fmt::join(others, std::string(1, listSeparator())));
}

std::string lastStepIn(const std::string& output) {
  const size_t mark = output.rfind(kStepMark);
  if (mark == std::string::npos) return "setting up";
  const size_t start = mark + kStepMark.size();
  return output.substr(start, output.find('\n', start) - start);
}

class Selftest {
 public:
  explicit Selftest(const SelftestOptions& options) : options_(options) {}

  int run() {
    const std::vector<size_t> numbers = listDevices();
    for (size_t device = 0; device < numbers.size(); ++device) {
      for (TestedFamily& family : report_.devices[device].families) {
        tryFamily(numbers[device], report_.devices[device].description.name, family);
      }
    }
    console_.setProgress("");
    fmt::print("{}", toText(report_));
    if (!options_.json.empty()) writeFile(options_.json, toJsonText(report_));
    if (interruption_ != 0) return 128 + interruption_;
    return report_.passed() ? 0 : 1;
  }

 private:
  struct Ending {
    std::optional<Json> answer;
    int status = 0;
    bool hung = false;
    std::string output;
  };

  Ending ask(const Json& request, bool withLayer) {
    const TemporaryFile file;
    const TemporaryFile stream;
    writeFile(file.path(), request.dump());
    setVariable(kStreamVariable, stream.path());
    setVariable(kLayersVariable, withLayer ? withLayer_ : withoutLayer_);
    TestProcess process(ownCommand({"selftest", "--in-this-process", file.path()}), signals_);
    std::optional<int> status = process.poll();
    for (; !status; status = process.poll()) {
      if (const auto signal = signals_.wait({process.child()}); signal && !signal->isIgnored) {
        interruption_ = signal->number;
      }
      if (interruption_ != 0 || process.age().count() > options_.timeout) process.stop(std::nullopt, {});
    }
    Ending ending{.status = *status, .hung = process.wasStopped(), .output = process.lastOutput()};
    const Json left = Json::parse(readText(file.path()), nullptr, false);
    if (ending.status == 0 && left.contains("answer")) ending.answer = left["answer"];
    return ending;
  }

  // Returns the loader's number for each device of the report.
  std::vector<size_t> listDevices() {
    const Ending ending = ask(Json::object(), false);
    if (!ending.answer) {
      console_.print(ending.output);
      throw Failure(fmt::format("the devices could not be listed{}; `copyguard doctor` may know why",
                                ending.hung ? " in time" : ""));
    }
    std::vector<size_t> numbers;
    std::vector<std::string> names;
    for (const Json& each : *ending.answer) {
      TestedDevice device;
      fromJson(each, device);
      if (device.description.name.find(options_.device) != std::string::npos) {
        numbers.push_back(names.size());
        report_.devices.push_back(device);
      }
      names.push_back(device.description.name);
    }
    if (!numbers.empty()) return numbers;
    if (names.empty()) throw Failure("there is no Vulkan device");
    throw Failure(fmt::format("no device is named '{}'; there is: {}", options_.device, fmt::join(names, "; ")));
  }

  void tryFamily(size_t device, const std::string& deviceName, TestedFamily& family) {
    const std::vector<Case> cases = casesFor(family);
    bool driverFailed = false;
    bool driverStopped = false;
    for (size_t number = 0; number < cases.size(); ++number) {
      const Case& each = cases[number];
      Outcome& outcome = family.cases.emplace_back(each.name, each.withLayer);
      // Each hang would take the whole timeout, and each loss may reset the user's screen.
      if (driverStopped && each.usesDriverCopies) outcome.detail = "the driver's copies stop the device";
      if (interruption_ != 0 || !outcome.detail.empty()) continue;
      showProgress(
          fmt::format("[{}/{}] {}, family {}: {}", number + 1, cases.size(), deviceName, family.index, each.name));
      judge(ask({{"device", device}, {"case", number}, {"plan", planOf(family)}}, each.withLayer), outcome);
      if (outcome.isFine() || outcome.status == Status::NotRun) continue;
      if (outcome.cause == Cause::None) {
        const bool isDriver = !each.withLayer || (driverFailed && each.usesDriverCopies);
        outcome.cause = isDriver ? Cause::Driver : Cause::Copyguard;
      }
      driverFailed |= !each.withLayer;
      driverStopped |= !each.withLayer && (outcome.status == Status::Hung || outcome.status == Status::LostDevice);
    }
  }

  static Json planOf(const TestedFamily& family) { return toJson(TestedDevice{.families = {family}}); }

  void judge(const Ending& ending, Outcome& outcome) const {
    if (interruption_ != 0) return;
    if (ending.answer) return fromJson(*ending.answer, outcome);
    const std::string step = lastStepIn(ending.output);
    outcome.status = ending.hung ? Status::Hung : Status::Crashed;
    outcome.detail = ending.hung ? fmt::format("In {}: no end after {} seconds.", step, options_.timeout)
                                 : fmt::format("In {}: the process ended with status {}.", step, ending.status);
  }

  void showProgress(const std::string& line) {
    terminalWidth() ? console_.setProgress(line) : console_.print(line + '\n');
  }

  const SelftestOptions& options_;
  const std::string withoutLayer_ = layersButOurs();
  const Environment environment_{{}, {}};
  const std::string withLayer_ = variable(kLayersVariable).value_or("");
  const HeldSignals signals_;
  Console console_{false};
  int interruption_ = 0;
  SelftestReport report_;
};

}  // namespace

int selftest(const SelftestOptions& options) {
  if (!options.json.empty()) requireWritable(options.json);
  return Selftest(options).run();
}

}  // namespace copyguard

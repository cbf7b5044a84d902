// Runs each case in a process of its own, so that a crash, a hang or a lost device is a result.
#include "cli/selftest/selftest.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <sstream>

#include "base/settings/names.h"
#include "base/system/process.h"
#include "cli/common/failure.h"
#include "cli/common/files.h"
#include "cli/run/console.h"
#include "cli/run/environment.h"
#include "cli/run/layer_order.h"
#include "cli/run/test_process.h"
#include "cli/selftest/cases.h"
#include "cli/selftest/driver_faults.h"
#include "cli/selftest/test_device.h"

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

using OutcomesByCommand = std::map<Command, Outcome>;

// A case has the outcome of the command that did worst, and of the first among equals.
Outcome sumUp(const Case& chosen, const TestedFamily& family, const OutcomesByCommand& outcomes) {
  const auto gravity = [&](Command command) {
    const Status status = outcomes.at(command).status;
    if (status == Status::NotApplicable) return 0;
    if (status == Status::Passed) return 1;
    return status == Status::NotRun ? 2 : 3;
  };
  Outcome sum{.status = Status::NotApplicable, .detail = "there is no such command here"};
  if (!chosen.commands.empty()) sum = outcomes.at(std::ranges::max(chosen.commands, {}, gravity));
  sum.name = chosen.name;
  sum.withLayer = chosen.withLayer;
  for (const Command command : chosen.commands) {
    const bool byDriver = chosen.driverCommandBehind(command, family).has_value();
    // A direct copy has stood in for it.
    if (!byDriver && !chosen.withLayer) continue;
    const Outcome& its = outcomes.at(command);
    sum.commands.push_back({std::string(commandName(command)), byDriver, its.status, its.cause, its.detail});
  }
  return sum;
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
    if (left.contains("answer")) ending.answer = left["answer"];
    return ending;
  }

  // Returns the loader's number for each device of the report.
  std::vector<size_t> listDevices() {
    const Ending ending = ask(Json::object(), false);
    if (ending.status != 0 || !ending.answer) {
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

  bool isChosen(const Case& each) const {
    const auto isInName = [&](const std::string& part) { return each.name.find(part) != std::string::npos; };
    return options_.cases.empty() || std::ranges::any_of(options_.cases, isInName);
  }

  void tryFamily(size_t device, const std::string& deviceName, TestedFamily& family) {
    const std::vector<Case> cases = casesFor(family);
    DriverFaults faults(family);
    for (size_t number = 0; number < cases.size(); ++number) {
      const Case& each = cases[number];
      if (!isChosen(each)) continue;
      if (interruption_ == 0) {
        showProgress(
            fmt::format("[{}/{}] {}, family {}: {}", number + 1, cases.size(), deviceName, family.index, each.name));
      }
      const Json request{{"device", device}, {"case", number}, {"plan", planOf(family)}};
      family.cases.push_back(sumUp(each, family, tryCommands(each, request, faults)));
    }
  }

  // One process tries them all, unless it ends early.
  OutcomesByCommand tryCommands(const Case& chosen, Json request, DriverFaults& faults) {
    OutcomesByCommand outcomes;
    while (true) {
      std::vector<Command> left;
      for (const Command command : chosen.commands) {
        if (outcomes.contains(command)) continue;
        if (faults.forbids(chosen, command)) {
          outcomes[command].detail = "the driver's copies stop the device";
        } else if (interruption_ != 0) {
          outcomes[command] = {};
        } else {
          left.push_back(command);
        }
      }
      if (left.empty()) return outcomes;
      request["commands"] = left;
      std::vector<Outcome> found = outcomesOf(ask(request, chosen.withLayer), left.size());
      for (size_t i = 0; i < found.size(); ++i) {
        faults.blame(chosen, left[i], found[i]);
        outcomes[left[i]] = found[i];
      }
    }
  }

  static Json planOf(const TestedFamily& family) { return toJson(TestedDevice{.families = {family}}); }

  // For the first of the `asked` commands; for at least one, unless the selftest was interrupted.
  std::vector<Outcome> outcomesOf(const Ending& ending, size_t asked) const {
    std::vector<Outcome> found;
    if (interruption_ != 0) return found;
    for (const Json& each : ending.answer.value_or(Json::array())) fromJson(each, found.emplace_back());
    if (!found.empty() && (ending.status == 0 || found.back().status == Status::LostDevice)) return found;
    // A crash as the device is destroyed counts against the last command, unless that has failed already.
    if (found.size() == asked && !found.back().isFine()) return found;
    found.resize(std::min(found.size() + 1, asked));
    const std::string step = lastStepIn(ending.output);
    found.back().status = ending.hung ? Status::Hung : Status::Crashed;
    found.back().detail = ending.hung ? fmt::format("In {}: no end after {} seconds.", step, options_.timeout)
                                      : fmt::format("In {}: the process ended with status {}.", step, ending.status);
    return found;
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

// The process that lists the devices, or runs one case.
#include <fmt/format.h>

#include "base/settings/names.h"
#include "base/system/process.h"
#include "cli/common/files.h"
#include "cli/common/loader.h"
#include "cli/device/abilities.h"
#include "cli/selftest/cases.h"
#include "cli/selftest/selftest.h"
#include "cli/selftest/test_device.h"

namespace copyguard {
namespace {

const char* kindOf(VkQueueFlags family) {
  if (family & VK_QUEUE_GRAPHICS_BIT) return "graphics";
  return family & VK_QUEUE_COMPUTE_BIT ? "compute" : "transfer";
}

TestedDevice planFor(const DeviceAbilities& device) {
  TestedDevice plan{device.description};
  const DriverCopies& copies = device.copies;
  const bool canEmulate = device.lacksToEmulate.empty();
  for (uint32_t index = 0; device.lacksToRun.empty() && index < device.families.size(); ++index) {
    const VkQueueFlags flags = device.families[index];
    const bool computes = (flags & VK_QUEUE_COMPUTE_BIT) != 0;
    TestedFamily family{index, kindOf(flags)};
    for (const Command command : kCommands) {
      if ((flags & copies.queues) && copies.has(command)) family.driverCommands.emplace_back(commandName(command));
    }
    // A driver that has both KHR commands keeps its own choice of families.
    const bool isServed = !copies.image || (flags & copies.queues);
    family.emulatesTheRest = canEmulate && computes && isServed && family.driverCommands.size() < kCommands.size();
    family.skipsBadRecords = computes && device.lacksToSkip.empty();
    if (family.emulatesTheRest || !family.driverCommands.empty()) plan.families.push_back(family);
  }
  if (!device.lacksToRun.empty()) {
    plan.whyNotTested = "it lacks " + device.lacksToRun;
  } else if (plan.families.empty() && (copies.memory || copies.image || copies.nv)) {
    plan.whyNotTested = "its supportedQueues names none of its queue families, which is a fault of the driver's";
  } else if (plan.families.empty()) {
    plan.whyNotTested = fmt::format("it has no indirect copies, and lacks {} to emulate them",
                                    canEmulate ? "a compute queue" : device.lacksToEmulate);
  }
  return plan;
}

struct DeviceList : OwnDevice {
  DeviceList() : OwnDevice("copyguard selftest") {
    for (VkPhysicalDevice each : enumerate<VkPhysicalDevice>(instanceVk.EnumeratePhysicalDevices, instance_)) {
      plans.push_back(toJson(planFor(abilitiesOf(instanceVk, each))));
    }
  }

  Json plans = Json::array();
};

// A variable that is not empty wins over the user's own settings, wherever those are. `shape` is left to the user.
void setUpLayer(const Case& chosen, const TestedFamily& family) {
  constexpr std::array<std::pair<const char*, const char*>, 16> kSettings{{{"ON_ERROR", "skip"},
                                                                           {"ENGINE", "auto"},
                                                                           {"VALIDATE_SYNC", "error"},
                                                                           {"CHECK_SHADERS", "false"},
                                                                           {"CHECK_HOST", "false"},
                                                                           {"CHECK_UNINITIALIZED", "false"},
                                                                           {"LEGACY_VUIDS", "false"},
                                                                           {"VERIFY_COPIES", "false"},
                                                                           {"CALL_STACKS", "false"},
                                                                           {"DEBUG_ACTION", "log"},
                                                                           {"MAX_RECORDS_PER_CALL", "16777216"},
                                                                           {"MAX_SCRATCH_MB", "4096"},
                                                                           {"MESSAGE_ID_FILTER", "VUID-none"},
                                                                           {"CAPTURE_DIR", ""},
                                                                           {"DUMP_RECORDS", ""},
                                                                           {"LOG_FILENAME", ""}}};
  for (const auto& [name, value] : kSettings) setVariable(std::string("VK_COPYGUARD_") + name, value);
  // With "missing", a command that the driver has only for other families would still go to it.
  const char* emulation = family.driverCommands.empty() ? "always" : "missing";
  setVariable("VK_COPYGUARD_EMULATE", family.emulatesTheRest ? emulation : "off");
  for (const auto& [name, value] : chosen.settings) setVariable(name, value);
  setVariable(kSuppressionsVariable, std::nullopt);
}

void answerWith(const std::string& file, const Json& answer) { writeFile(file, Json{{"answer", answer}}.dump()); }

// Tries the commands that are asked for, until one leaves the device in doubt. It answers after each, so that a crash
// costs only the command in which it comes.
void runCase(const Json& request, const std::string& file) {
  TestedDevice plan;
  fromJson(request.at("plan"), plan);
  const TestedFamily& family = plan.families.at(0);
  const Case chosen = casesFor(family).at(request.at("case"));
  setUpLayer(chosen, family);
  const Outcome passing{chosen.name, chosen.withLayer, Status::Passed};
  Json answers = Json::array();
  const auto answer = [&](const Outcome& outcome) {
    answers.push_back(toJson(outcome));
    answerWith(file, answers);
  };
  const auto failWith = [&](const std::exception& error) {
    Outcome outcome = passing;
    noteFailure(outcome, error);
    answer(outcome);
  };
  try {
    TestDevice device(request.at("device"), family, chosen.withLayer);
    for (const Command command : request.at("commands").get<std::vector<Command>>()) {
      device.outcome = passing;
      device.tryApart(std::string(commandName(command)), [&] {
        if (chosen.withLayer && !device.offers(command)) {
          throw WrongResult("the layer offers no emulation", Cause::Copyguard);
        }
        chosen.run(device, command);
      });
      answer(device.outcome);
    }
  } catch (const WrongResult& wrong) {
    failWith(wrong);
  } catch (const Failure& failure) {
    failWith(failure);
  }
}

}  // namespace

int selftestHere(const std::string& file) {
  const Json request = Json::parse(readText(file));
  request.empty() ? answerWith(file, DeviceList().plans) : runCase(request, file);
  return 0;
}

}  // namespace copyguard

// The report to paste into a bug report.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "cli/formats/run_report.h"
#include "cli/selftest/outcome.h"

namespace copyguard {
namespace {

std::vector<const Outcome*> allOutcomes(const SelftestReport& report) {
  std::vector<const Outcome*> all;
  for (const TestedDevice& device : report.devices) {
    for (const TestedFamily& family : device.families) {
      for (const Outcome& outcome : family.cases) all.push_back(&outcome);
    }
  }
  return all;
}

std::string failureText(const std::string& detail, Cause cause) {
  std::string text;
  std::istringstream lines(detail);
  for (std::string line; std::getline(lines, line);) text += fmt::format("{:13}{}\n", "", line);
  return fmt::format("{}{:13}The likelier cause is {}.\n", text, "",
                     cause == Cause::Driver ? "the driver" : "Copyguard");
}

std::string outcomeText(const Outcome& outcome) {
  constexpr std::array kWords{"ok", "FAILED", "CRASHED", "HUNG", "LOST", "not run", "n/a"};
  std::string text = fmt::format("    {:<9}{}", kWords[static_cast<size_t>(outcome.status)], outcome.name);
  if (outcome.cause == Cause::None) return text + (outcome.detail.empty() ? "\n" : ": " + outcome.detail + "\n");
  std::vector<std::string> failures{failureText(outcome.detail, outcome.cause)};
  std::vector<std::string_view> passed;
  for (const CommandOutcome& command : outcome.commands) {
    if (command.cause != Cause::None) addOnce(failures, failureText(command.detail, command.cause));
    if (command.status == Status::Passed) passed.push_back(command.name);
  }
  text += fmt::format("\n{}", fmt::join(failures, ""));
  return passed.empty() ? text : fmt::format("{}{:13}It passed with {}.\n", text, "", fmt::join(passed, ", "));
}

std::string timesText(const TestedFamily& family) {
  const auto timesOf = [&](bool withLayer) {
    const auto timed = std::ranges::find_if(family.cases, [&](const Outcome& outcome) {
      return outcome.withLayer == withLayer && !outcome.timings.empty();
    });
    return timed == family.cases.end() ? std::vector<Timing>() : timed->timings;
  };
  const std::vector<Timing> bare = timesOf(false);
  const std::vector<Timing> checked = timesOf(true);
  if (bare.empty() || bare.size() != checked.size()) return "";
  const bool emulated = !family.driverHas(Command::MemoryKhr) && !family.driverHas(Command::MemoryNv);
  std::string text = fmt::format("  Microseconds, by the device's timestamps:\n    {:>9}{:>10}{:>9}\n",
                                 emulated ? "direct" : "unchecked", emulated ? "emulated" : "checked", "added");
  for (size_t i = 0; i < bare.size(); ++i) {
    text += fmt::format("    {:9.0f}{:10.0f}{:+9.0f}  {}\n", bare[i].microseconds, checked[i].microseconds,
                        checked[i].microseconds - bare[i].microseconds, bare[i].load);
  }
  return text;
}

std::string familyText(const TestedFamily& family) {
  const std::string commands = fmt::to_string(fmt::join(family.driverCommands, ", "));
  std::string text = fmt::format("\n  Queue family {} ({}). The driver has {}{}.{}\n", family.index, family.kind,
                                 commands.empty() ? "no indirect copy" : commands,
                                 family.emulatesTheRest ? "; the rest is emulated" : "",
                                 family.skipsBadRecords ? "" : " Records are checked on the host.");
  for (const bool withLayer : {false, true}) {
    text += withLayer ? "  With the layer:\n" : "  Without the layer:\n";
    for (const Outcome& outcome : family.cases) {
      if (outcome.withLayer == withLayer) text += outcomeText(outcome);
    }
  }
  return text + timesText(family);
}

}  // namespace

bool SelftestReport::passed() const {
  const std::vector<const Outcome*> all = allOutcomes(*this);
  return !all.empty() && std::ranges::all_of(all, &Outcome::isFine);
}

std::string toText(const SelftestReport& report) {
  std::string text = "Copyguard " COPYGUARD_VERSION " selftest\n";
  for (const TestedDevice& device : report.devices) {
    const DeviceDescription& is = device.description;
    text += fmt::format("\n{}\n  {} {}, Vulkan {}, vendor {:#x}, device {:#x}\n", is.name, is.driver, is.driverInfo,
                        is.apiVersion, is.vendorId, is.deviceId);
    if (!device.whyNotTested.empty()) text += fmt::format("  Not tested: {}.\n", device.whyNotTested);
    for (const TestedFamily& family : device.families) text += familyText(family);
  }
  const std::vector<const Outcome*> all = allOutcomes(report);
  if (all.empty()) return text + "\nThere was nothing to test.\n";
  const auto passed = std::ranges::count(all, Status::Passed, &Outcome::status);
  const auto notRun = std::ranges::count(all, Status::NotRun, &Outcome::status);
  const auto failed = std::ssize(all) - notRun - std::ranges::count_if(all, &Outcome::isFine);
  if (report.passed()) return text + fmt::format("\nAll {} passed.\n", counted(passed, "case"));
  return text + fmt::format("\n{} failed, {} passed, {} did not run.\n", counted(failed, "case"), passed, notRun);
}

}  // namespace copyguard

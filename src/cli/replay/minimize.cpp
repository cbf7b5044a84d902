// `copyguard replay --minimize`: takes records away for as long as the fault stays. Each trial is a process of its own.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/capture_format/capture_file.h"
#include "base/capture_format/compact.h"
#include "base/settings/names.h"
#include "base/system/process.h"
#include "cli/common/files.h"
#include "cli/replay/replay.h"
#include "cli/run/event_collector.h"
#include "cli/run/test_process.h"

namespace copyguard {
namespace {

// For reading the capture, which a replay does before its own clock starts.
constexpr double kSecondsToStart = 60;

enum class Ending : uint8_t { Normal, LostDevice, Hang, Crash, NotRun };

Ending endingOf(int status) {
  if (isCrash(status)) return Ending::Crash;
  if (status == kHung) return Ending::Hang;
  if (status == kLostDevice) return Ending::LostDevice;
  return status == 0 ? Ending::Normal : Ending::NotRun;
}

struct Symptoms {
  bool include(const Symptoms& wanted) const {
    return ending == wanted.ending && std::ranges::includes(ids, wanted.ids);
  }

  std::string text() const {
    constexpr std::array kEndings{"", "a lost device", "a hang", "a crash", ""};
    std::vector<std::string> parts(ids.begin(), ids.end());
    if (ending != Ending::Normal) parts.emplace_back(kEndings[static_cast<size_t>(ending)]);
    return fmt::to_string(fmt::join(parts, ", "));
  }

  Ending ending = Ending::NotRun;
  std::set<std::string> ids;   // of findings, but not of notices
  std::set<uint32_t> records;  // that those name
  std::vector<DeviceDescription> devices;
  std::string output;
};

class Minimizer {
 public:
  Minimizer(const Capture& capture, const ReplayOptions& replaying) : replaying_(replaying), best_(capture) {}

  int run() {
    const size_t before = best_.records.size();
    wanted_ = trial(best_);
    if (interruption_ != 0) return 128 + interruption_;
    if (wanted_.ending == Ending::NotRun) {
      console_.print(wanted_.output);
      throw Failure("the call could not be replayed, so nothing was saved");
    }
    if (wanted_.text().empty()) throw Failure("the replay shows no fault on this device, so nothing was saved");
    if (!wanted_.devices.empty()) best_.call.device = wanted_.devices.front();
    if (!wanted_.ids.empty()) best_.call.findings.assign(wanted_.ids.begin(), wanted_.ids.end());
    shrink();
    writeFile(replaying_.minimized, toCaptureText(best_));
    console_.print(fmt::format("copyguard: {} of {} saved in {} after {}{}, with {}\n", best_.records.size(),
                               counted(before, "record"), printable(replaying_.minimized), counted(trials_, "replay"),
                               interruption_ == 0 ? "" : " and an interruption", wanted_.text()));
    return interruption_ == 0 ? 0 : 128 + interruption_;
  }

 private:
  // Ends once no single record can go.
  void shrink() {
    keepOnly([&](size_t index) { return wanted_.records.contains(static_cast<uint32_t>(index)); });
    for (size_t width = best_.records.size() / 2; width != 0 && interruption_ == 0;) {
      const size_t before = best_.records.size();
      for (size_t start = 0; start < best_.records.size() && interruption_ == 0;) {
        if (!keepOnly([&](size_t index) { return index < start || index >= start + width; })) start += width;
      }
      if (width > 1 || best_.records.size() == before) width /= 2;
    }
  }

  // Returns whether those records still show the fault.
  bool keepOnly(auto stays) {
    Capture smaller{best_.call, best_.allocations, best_.buffers, best_.pages};
    for (size_t index = 0; index < best_.records.size(); ++index) {
      if (stays(index)) smaller.records.push_back(best_.records[index]);
    }
    if (smaller.records.empty() || smaller.records.size() == best_.records.size()) return false;
    smaller = compacted(std::move(smaller));
    if (!trial(smaller).include(wanted_)) return false;
    best_ = std::move(smaller);
    return true;
  }

  Symptoms trial(const Capture& capture) {
    console_.setProgress(fmt::format("replay {}: {} left", ++trials_, counted(best_.records.size(), "record")));
    RunReport report;
    Suppressions none;
    EventCollector collector(report, {none, console_});
    setVariable(kStreamVariable, collector.path());
    const TemporaryFile file;
    writeFile(file.path(), toCaptureText(capture));
    TestProcess process(workerCommand(replaying_, file.path()), signals_);
    Symptoms symptoms{.ending = await(process), .output = process.lastOutput()};
    if (!collector.finish() || !collector.loadedLayers().contains("copyguard")) symptoms.ending = Ending::NotRun;
    symptoms.devices = report.devices;
    for (const Message& finding : report.findings) {
      const std::vector<NamedRule> rules = findRules(finding.id);
      if (!rules.empty() && rules.front().info->where == Where::Notice) continue;
      symptoms.ids.insert(finding.id);
      for (const auto& record : {finding.record, finding.otherRecord}) {
        if (record) symptoms.records.insert(*record);
      }
    }
    console_.setProgress("");
    return symptoms;
  }

  Ending await(TestProcess& process) {
    while (true) {
      if (const std::optional<int> status = process.poll()) {
        if (interruption_ != 0) return Ending::NotRun;
        return process.wasStopped() ? Ending::Hang : endingOf(*status);
      }
      if (const auto signal = signals_.wait({process.child()})) interruption_ = signal->number;
      if (interruption_ != 0 || process.age().count() > replaying_.timeout + kSecondsToStart) {
        process.stop(std::nullopt, {});
      }
    }
  }

  const ReplayOptions& replaying_;
  Capture best_;
  Symptoms wanted_;
  HeldSignals signals_;
  Console console_{false};
  size_t trials_ = 0;
  int interruption_ = 0;
};

}  // namespace

int minimize(const Capture& capture, const ReplayOptions& replaying) { return Minimizer(capture, replaying).run(); }

}  // namespace copyguard

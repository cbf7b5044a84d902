#include "cli/run/each.h"

#include <fmt/format.h>

#include <algorithm>
#include <list>

#include "cli/run/event_collector.h"
#include "cli/run/test_process.h"
#include "rules/rule.h"
#include "settings/names.h"
#include "system/process.h"

namespace copyguard {
namespace {

using namespace std::chrono_literals;

constexpr int kCannotStart = 127;

std::vector<std::string> commandFor(std::vector<std::string> command, const std::string& name) {
  for (std::string& word : command) {
    for (size_t at = word.find("{}"); at != std::string::npos; at = word.find("{}", at + name.size())) {
      word.replace(at, 2, name);
    }
  }
  return command;
}

bool isRule(const Message& finding, Rule rule) { return finding.id == infoOf(rule).on(Command::MemoryKhr).vuid; }

Verdict verdictOn(const TestResult& test, const RunReport& found, bool wasInterrupted) {
  const auto has = [&](auto&& condition) { return std::ranges::any_of(found.findings, condition); };
  const auto isDriverFault = [&](const Message& finding) {
    return found.fails(finding) && (isRule(finding, Rule::DriverMismatch) || isRule(finding, Rule::DriverStrayWrite));
  };
  const auto isUnchecked = [&](const Message& finding) {
    return !finding.suppressed && isRule(finding, Rule::Unchecked);
  };
  const auto breaksRule = [&](const Message& finding) {
    return found.fails(finding) && !isDriverFault(finding) && !isUnchecked(finding) && !isRule(finding, Rule::Crashed);
  };
  if (has(breaksRule)) return Verdict::BrokeRule;
  if (has(isDriverFault)) return Verdict::DriverAtFault;
  if (wasInterrupted) return Verdict::NotRun;
  if (test.timedOut) return Verdict::TimedOut;
  if (test.status != 0) return Verdict::Failed;
  if (has(isUnchecked) || !found.problems.empty()) return Verdict::Unchecked;
  // A call that was dropped or never submitted is not counted, but may have a suppressed finding.
  const bool copied =
      test.counts.submitted != 0 || has([](const Message& finding) { return !finding.command.empty(); });
  return copied ? Verdict::Clean : Verdict::NoCopy;
}

class Runner {
 public:
  Runner(const RunOptions& options, const std::vector<std::string>& names, Suppressions& suppressions,
         RunReport& report)
      : options_(options),
        names_(names),
        suppressions_(suppressions),
        report_(report),
        found_(names.size(), {.strict = report.strict}) {
    for (const std::string& name : names) report_.tests.push_back({.name = printable(name)});
  }

  RunOutcome run() {
    while (!running_.empty() || mayStartMore()) {
      while (running_.size() < options_.jobs && mayStartMore()) start(next_++);
      showProgress();
      waitForNews();
      running_.remove_if([&](Running& test) { return advance(test); });
    }
    console_.setProgress("");
    gather();
    return outcome_;
  }

 private:
  struct Running {
    size_t index = 0;
    std::unique_ptr<EventCollector> collector;
    std::unique_ptr<TestProcess> process;
  };

  bool mayStartMore() const { return next_ < names_.size() && outcome_.interruption == 0; }

  void start(size_t index) try {
    auto collector =
        std::make_unique<EventCollector>(found_[index], suppressions_, console_, report_.tests[index].name);
    setVariable(kStreamVariable, collector->path());
    auto process = std::make_unique<TestProcess>(commandFor(options_.command, names_[index]), signals_);
    running_.push_back({index, std::move(collector), std::move(process)});
  } catch (const std::runtime_error& failure) {
    if (index == 0 && options_.command[0].find("{}") == std::string::npos) throw;
    TestResult& result = report_.tests[index];
    result.verdict = Verdict::Failed;
    result.status = kCannotStart;
    result.output = printable(failure.what()) + '\n';
    announce(result);
  }

  void waitForNews() {
    std::vector<const Child*> children;
    for (const Running& test : running_) children.push_back(test.process->child());
    const auto signal = signals_.wait(children);
    if (!signal || signal->isIgnored) return;
    // A second signal ends the grace.
    const std::chrono::seconds grace = outcome_.interruption == 0 ? 3s : 0s;
    if (outcome_.interruption == 0) outcome_.interruption = signal->number;
    for (const Running& test : running_) test.process->stop(signal->number, grace);
  }

  // Returns whether the test is over.
  bool advance(const Running& test) {
    TestResult& result = report_.tests[test.index];
    TestProcess& process = *test.process;
    const std::optional<int> status = process.poll();
    if (!status) {
      test.collector->readNew();
      if (options_.timeout > 0 && !process.wasStopped() && process.age().count() > options_.timeout) {
        result.timedOut = true;
        // The layer first reports the work in flight, which may be why the test hangs.
        process.stop(std::nullopt, 10s);
      }
      return false;
    }
    outcome_.ownFailure |= !test.collector->finish();
    outcome_.loadedLayers.insert(test.collector->loadedLayers().begin(), test.collector->loadedLayers().end());
    result.status = *status;
    result.milliseconds = std::chrono::round<std::chrono::milliseconds>(process.age()).count();
    result.counts = found_[test.index].counts;
    result.verdict = verdictOn(result, found_[test.index], process.wasStopped() && !result.timedOut);
    if (report_.fails(result) && result.endedBadly()) result.output = process.lastOutput();
    announce(result);
    return true;
  }

  void announce(const TestResult& result) {
    ++ended_;
    if (!report_.fails(result)) return;
    ++failed_;
    console_.print(fmt::format("{}copyguard: {}: {}\n\n", result.output, result.name, outcomeText(result)));
  }

  void showProgress() {
    const std::string oldest = running_.empty() ? "" : "; running " + report_.tests[running_.front().index].name;
    console_.setProgress(fmt::format("[{}/{}] {} failed{}", ended_, names_.size(), failed_, oldest));
  }

  // In the list's order, so that the report does not depend on -j.
  void gather() {
    for (RunReport& found : found_) {
      report_.counts += found.counts;
      for (const DeviceDescription& device : found.devices) report_.add(device);
      std::ranges::move(found.findings, std::back_inserter(report_.findings));
      std::ranges::move(found.problems, std::back_inserter(report_.problems));
    }
  }

  const RunOptions& options_;
  const std::vector<std::string>& names_;
  Suppressions& suppressions_;
  RunReport& report_;
  std::vector<RunReport> found_;  // by each test
  HeldSignals signals_;
  Console console_;
  std::list<Running> running_;
  RunOutcome outcome_;
  size_t next_ = 0;
  size_t ended_ = 0;
  size_t failed_ = 0;
};

}  // namespace

RunOutcome runEach(const RunOptions& options, const std::vector<std::string>& names, Suppressions& suppressions,
                   RunReport& report) {
  return Runner(options, names, suppressions, report).run();
}

}  // namespace copyguard

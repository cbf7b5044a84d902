#include "cli/run/each.h"

#include <fmt/format.h>

#include <algorithm>
#include <list>

#include "base/settings/names.h"
#include "base/system/process.h"
#include "cli/run/test_process.h"
#include "cli/run/verdicts.h"

namespace copyguard {
namespace {

using namespace std::chrono_literals;

constexpr int kCannotStart = 127;
// Enough for the totals that a test framework ends with.
constexpr size_t kOutputKeptOfNoCopy = 1024;
constexpr std::string_view kName = "{}";
constexpr std::string_view kNameAsRegex = "{regex}";

std::string asRegex(const std::string& name) {
  std::string pattern = "^";
  for (const char letter : name) {
    if (std::string_view("\\^$.|?*+()[]").find(letter) != std::string_view::npos) pattern += '\\';
    pattern += letter;
  }
  return pattern + '$';
}

std::vector<std::string> commandFor(std::vector<std::string> command, const std::string& name) {
  for (std::string& word : command) {
    for (size_t at = 0; (at = std::min(word.find(kName, at), word.find(kNameAsRegex, at))) != std::string::npos;) {
      const bool isPlain = std::string_view(word).substr(at).starts_with(kName);
      const std::string value = isPlain ? name : asRegex(name);
      word.replace(at, (isPlain ? kName : kNameAsRegex).size(), value);
      at += value.size();
    }
  }
  return command;
}

class Runner {
 public:
  Runner(const RunOptions& options, const std::vector<std::string>& names, const RunContext& context,
         const HeldSignals& signals, RunReport& report)
      : options_(options),
        names_(names),
        context_(context),
        report_(report),
        found_(names.size(), {.strict = report.strict}),
        signals_(signals) {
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

  // Null if its files cannot be made. The test is then not run.
  std::unique_ptr<EventCollector> newCollector(size_t index) try {
    return std::make_unique<EventCollector>(found_[index], context_, report_.tests[index].name);
  } catch (const std::runtime_error& failure) {
    report_.problems.push_back(fmt::format("{} was not run: {}", report_.tests[index].name, printable(failure.what())));
    outcome_.mayHaveLostFindings = true;
    announce(report_.tests[index]);
    return nullptr;
  }

  void start(size_t index) try {
    auto collector = newCollector(index);
    if (!collector) return;
    setVariable(kStreamVariable, collector->path());
    setVariable(kTestNameVariable, names_[index]);
    auto process = std::make_unique<TestProcess>(commandFor(options_.command, names_[index]), signals_);
    running_.push_back({index, std::move(collector), std::move(process)});
  } catch (const std::runtime_error& failure) {
    if (index == 0 && !takesTestName(options_.command[0])) throw;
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
    outcome_.mayHaveLostFindings |= !test.collector->finish();
    outcome_.loadedLayers.insert(test.collector->loadedLayers().begin(), test.collector->loadedLayers().end());
    result.status = *status;
    result.milliseconds = std::chrono::round<std::chrono::milliseconds>(process.age()).count();
    result.counts = found_[test.index].counts;
    giveVerdicts(result, found_[test.index], process.wasStopped() && !result.timedOut);
    if (result.verdict == Verdict::NoCopy) result.output = process.lastOutput(kOutputKeptOfNoCopy);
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
      report_.addAllButFindings(found);
      std::ranges::move(found.findings, std::back_inserter(report_.findings));
    }
  }

  const RunOptions& options_;
  const std::vector<std::string>& names_;
  const RunContext& context_;
  RunReport& report_;
  std::vector<RunReport> found_;  // by each test
  const HeldSignals& signals_;
  Console& console_ = context_.console;
  std::list<Running> running_;
  RunOutcome outcome_;
  size_t next_ = 0;
  size_t ended_ = 0;
  size_t failed_ = 0;
};

}  // namespace

bool takesTestName(const std::string& word) {
  return word.find(kName) != std::string::npos || word.find(kNameAsRegex) != std::string::npos;
}

RunOutcome runEach(const RunOptions& options, const std::vector<std::string>& names, const RunContext& context,
                   const HeldSignals& signals, RunReport& report) {
  return Runner(options, names, context, signals, report).run();
}

}  // namespace copyguard

#include "submit/outbox.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "results/bad_records.h"
#include "results/capture_call.h"
#include "results/decode.h"
#include "results/driver_faults.h"

namespace copyguard {
namespace {

struct Written {
  const BufferRange* results = nullptr;
  const Pin* pin = nullptr;
};

// The results in which the device has put this execution's ticket. Until the execution has finished, they may be ones
// which a relay has yet to carry on.
Written writtenBy(const Batch& batch, size_t index, bool finished) {
  const Execution& execution = batch.executions[index];
  for (const BufferRange* results : {&execution.placement->origin, &execution.placement->results, &execution.results}) {
    if (finished && results != &execution.results) continue;
    if (const Pin* pin = batch.pinOf(index, headerOf(*results).ticketUsed)) return {results, pin};
  }
  return {};
}

Finding noticeOf(Rule rule, std::string reason) { return {.rule = rule, .reason = std::move(reason)}; }

}  // namespace

Origin Outbox::originOf(const Batch& batch, const SubmittedCommands& commands, const Placement& placement) const {
  return originOf(*placement.recorded, batch.queue->object, commands.labelsBefore.then(placement.labels),
                  batch.queueLabels);
}

Origin Outbox::originOf(const RecordedCall& recorded, std::shared_ptr<const Object> queue, const Labels& labels,
                        const std::vector<std::string>& queueLabels) const {
  return {recorded.call.command, recorded.call.count, recorded.commandBuffer, recorded.image, std::move(queue),
          labels.open,           queueLabels,         device_.name,           recorded.stack, recorded.emulated};
}

void Outbox::postFromDevice(BatchId batch, Finding finding, Origin origin) {
  post({batch, true, std::move(origin), {std::move(finding)}});
}

void Outbox::post(const Batch& batch, std::vector<Finding> findings, Origin origin) {
  post({batch.id, false, std::move(origin), std::move(findings)});
}

void Outbox::post(const Batch& batch, Rule notice, std::string reason, Origin origin) {
  post(batch, {noticeOf(notice, std::move(reason))}, std::move(origin));
}

void Outbox::post(Letter letter) {
  const std::scoped_lock lock(mutex_);
  letters_.push_back(std::move(letter));
}

void Outbox::count(const Counts& counts) {
  const std::scoped_lock lock(mutex_);
  counts_ += counts;
}

std::optional<Outbox::Letter> Outbox::letterOf(const Batch& batch, const Execution& execution,
                                               const BufferRange& results, const Pin& pin, bool finished) const {
  const RecordedCall& recorded = *execution.placement->recorded;
  if (!reporter_.dump().isOpen() && isClean(recorded, results.mapped, finished)) return std::nullopt;
  Letter letter{batch.id, true, originOf(batch, *execution.commands, *execution.placement)};
  addResults(letter, batch, execution, results, pin, finished);
  return letter;
}

void Outbox::addResults(Letter& letter, const Batch& batch, const Execution& execution, const BufferRange& results,
                        const Pin& pin, bool finished) {
  letter.recorded = execution.placement->recorded;
  letter.tree = pin.tree;
  letter.results = copyResults(*letter.recorded, results.mapped, finished);
  letter.results.hadCompany = batch.hasCompany;
  letter.ticket = headerOf(results).ticketUsed;
}

bool Outbox::hasStarted(const Batch& batch, size_t index) {
  return writtenBy(batch, index, false).pin && headerOf(batch.executions[index].results).mode == gpu::kModeCheck;
}

void Outbox::postCutShort(const Batch& batch, size_t index, Rule notice, std::string reason) {
  const Execution& execution = batch.executions[index];
  Letter letter{batch.id,
                true,
                originOf(batch, *execution.commands, *execution.placement),
                {noticeOf(notice, std::move(reason))}};
  letter.onlyToCapture = true;
  const auto [results, pin] = writtenBy(batch, index, false);
  if (pin && reporter_.captures().isOpen() && hasStarted(batch, index)) {
    addResults(letter, batch, execution, *results, *pin, false);
  }
  post(std::move(letter));
}

void Outbox::captureCrash(const Batch& batch, size_t index) {
  if (reporter_.captures().isOpen()) postCutShort(batch, index, Rule::Crashed, {});
}

void Outbox::postResult(const Execution& execution, std::optional<Letter> letter, bool finished) {
  if (letter) return post(std::move(*letter));
  countChecked(*execution.placement->recorded, finished ? 0 : execution.placement->recorded->call.count);
}

void Outbox::countChecked(const RecordedCall& recorded, uint32_t leftOut) {
  const uint32_t unverified = recorded.verified ? leftOut : recorded.call.count;
  count(
      {.checked = 1, .records = recorded.call.count, .unverified = reporter_.settings().verifyCopies ? unverified : 0});
}

void Outbox::collect(const Batch& batch, std::optional<Rule> cutShort) {
  const Execution& execution = batch.executions[batch.collected];
  const CopyCall& call = execution.placement->recorded->call;
  const auto say = [&](Rule notice, std::string reason) {
    post({batch.id,
          true,
          originOf(batch, *execution.commands, *execution.placement),
          {noticeOf(notice, std::move(reason))}});
  };
  const auto [results, pin] = writtenBy(batch, batch.collected, !cutShort);
  const uint32_t mode = headerOf(execution.results).mode;
  const bool checked = execution.salvaged || (pin && mode == gpu::kModeCheck);
  if (!checked) {
    count({.unchecked = 1});
  } else if (!execution.salvaged) {
    postResult(execution, letterOf(batch, execution, *results, *pin, !cutShort), !cutShort);
  }

  if (cutShort == Rule::DeviceLost) {
    postCutShort(batch, batch.collected, Rule::DeviceLost,
                 checked ? "its records had been read, and any fault found by then is reported"
                         : notChecked(call, "they had not been read yet"));
  } else if (cutShort && !checked) {
    say(Rule::Unchecked, notChecked(call, "the call was submitted but never ran"));
  } else if (!checked && !pin) {
    say(Rule::Unchecked, notChecked(call, "its command buffer ran again before the results could be taken out"));
  } else if (!checked && mode == gpu::kModePassThrough && !pin->failure.empty()) {
    say(Rule::Unchecked, notChecked(call, pin->failure));
  }
}

bool Outbox::salvage(const Batch& batch, size_t index) {
  const Execution& execution = batch.executions[index];
  const auto [results, pin] = writtenBy(batch, index, false);
  if (!pin || !hasStarted(batch, index)) return false;
  // The process may live on, and then the comparison is still to come.
  if (execution.placement->recorded->verified && headerOf(*results).badRecords == 0 &&
      headerOf(*results).overlap != gpu::kOverlapAskHost) {
    return false;
  }
  std::optional<Letter> letter = letterOf(batch, execution, *results, *pin, false);
  // The device is still running, and may have gone on to the next execution.
  std::atomic_thread_fence(std::memory_order_acquire);
  if (writtenBy(batch, index, false).results != results) return false;
  postResult(execution, std::move(letter), false);
  return true;
}

void Outbox::decode(Letter& letter) {
  if (!letter.recorded || !letter.tree || letter.onlyToCapture) return;
  const RecordedCall& recorded = *letter.recorded;
  const SegmentTree& tree = *letter.tree;
  const auto resolve = [&](uint32_t i) { return resolveRecord(recorded, tree, letter.results, i); };
  try {
    completeBadRecords(recorded, tree, letter.results);
    DriverVerdict ofDriver;
    if (recorded.verified) ofDriver = judgeDriver(recorded, tree, letter.results);
    // Only `copyguard run` has suppressions.
    letter.findings = decodeResults(recorded, tree, history_, letter.results, reporter_.stream().isOpen());
    std::ranges::move(ofDriver.findings, std::back_inserter(letter.findings));
    if (reporter_.dump().isOpen() && !reporter_.dump().write(letter.origin, recorded.call.records.stride, resolve)) {
      letter.findings.push_back(noticeOf(Rule::BadSetting, "dump_records: the file could not be written in full"));
    }
    countChecked(recorded, ofDriver.recordsLeftOut);
  } catch (const std::exception& error) {
    letter.findings.push_back(noticeOf(Rule::Unchecked, notChecked(recorded.call, error.what())));
    count({.unchecked = 1});
  }
}

void Outbox::capture(Letter& letter) {
  if (!letter.recorded || !letter.tree || !reporter_.captures().isOpen()) return;
  const RecordedCall& recorded = *letter.recorded;
  std::set<std::string> ids;
  std::set<std::string> unsuppressed;
  for (const Finding& finding : letter.findings) {
    if (finding.rule == Rule::BadSetting || reporter_.isFiltered(finding, letter.origin)) continue;
    const RuleName& name = infoOf(finding.rule).on(recorded.call.command);
    const std::string& id = *ids.emplace(name.vuid.empty() ? name.older : name.vuid).first;
    if (!unsuppressed.contains(id) &&
        !reporter_.captures().isSuppressed(describe(finding, letter.origin, reporter_.settings().legacyVuids))) {
      unsuppressed.insert(id);
    }
  }
  if (unsuppressed.empty()) return;
  if (letter.ticket == lastCapture_.first) {
    letter.origin.capture = lastCapture_.second;
    return;
  }
  if (letter.results.differsFromTwin) {
    letter.origin.notCaptured =
        "Copyguard's own copy of the records was overwritten or left unfinished, so findings about them may be wrong; "
        "run again";
    return;
  }
  std::string kind =
      fmt::format("{} {}", fmt::join(unsuppressed, " "), recorded.image ? recorded.image->info.format : 0);
  for (const ReturnAddress& frame : recorded.stack ? *recorded.stack : CallStack()) {
    // As it is in every process.
    kind += frame.module ? fmt::format(" {}+{}", frame.module->path, frame.address - frame.module->bias) : " ?";
  }
  if (!reporter_.captures().isNew(kind)) return;
  try {
    letter.origin.capture = reporter_.captures().save([&] {
      Capture made = captureCall(recorded, *letter.tree, letter.results);
      made.call.findings.assign(ids.begin(), ids.end());
      made.call.device = device_;
      return made;
    });
    lastCapture_ = {letter.ticket, letter.origin.capture};
  } catch (const std::exception& error) {
    letter.origin.notCaptured = error.what();
  }
}

void Outbox::publish() {
  const std::scoped_lock publishing(publishing_);
  while (true) {
    std::unique_lock lock(mutex_);
    if (letters_.empty()) return reporter_.stream().send(std::exchange(counts_, {}));
    Letter letter = std::move(letters_.front());
    letters_.pop_front();
    lock.unlock();
    decode(letter);
    capture(letter);
    for (const Finding& finding : letter.findings) {
      if (auto announcement = reporter_.publish(finding, letter.origin)) {
        untold_.add({std::move(announcement), letter.batch, letter.fromDevice});
      }
    }
  }
}

void Outbox::deliver(const Progress& shown) {
  publish();
  const Untold::Filter isShown = [&](const Untold::Entry& entry) { return shown.covers(entry.batch); };
  untold_.tell(isShown);
  untold_.awaitOthers(isShown);
}

void Outbox::deliverWithoutWaiting(std::optional<size_t> queue) {
  publish();
  untold_.tell([&](const Untold::Entry& entry) { return !entry.fromDevice || entry.batch.queue == queue; });
}

void Outbox::deliverAtExit() {
  publish();
  untold_.tellTheRest();
}

void Outbox::showAll() {
  publish();
  untold_.showAll();
}

}  // namespace copyguard

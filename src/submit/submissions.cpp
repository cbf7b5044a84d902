#include "submit/submissions.h"

#include <algorithm>
#include <utility>

namespace copyguard {
namespace {

// A program that never ends its labels must not make every submission slower than the last.
constexpr size_t kMostCarriedLabels = 64;

bool isFinished(const Slice& report) {
  return std::atomic_ref(headerOf(report).finished).load(std::memory_order_acquire) != 0;
}

template <typename Event, typename Visit>
void forEachEvent(const SubmittedCommands& commands, Visit visit) {
  if (!commands.recording) return;
  for (const auto& event : commands.recording->events) {
    if (const auto* wanted = std::get_if<Event>(&event)) visit(*wanted);
  }
}

}  // namespace

void Submissions::submit(VkQueue handle, const std::shared_ptr<Batch>& batch) {
  const std::scoped_lock lock(mutex_);
  // A command buffer's reports have to be read before it runs again.
  collect({});
  catchUp();

  Queue& queue = order_.queue(handle);
  batch->queue = &queue;
  batch->queueLabels = queue.ownLabels.open;
  bool suspended = false;
  for (SubmittedCommands& commands : batch->commands) {
    if (!commands.recording) continue;
    commands.labelsBefore = queue.commandLabels;
    queue.commandLabels = queue.commandLabels.then(commands.recording->labels);
    queue.commandLabels.keepInnermost(kMostCarriedLabels);
    addExecutions(*batch, commands, suspended);
    suspended = commands.recording->endsSuspended.value_or(suspended);
  }
  outbox_.count({.submitted = batch->calls});
  if (!batch->executions.empty()) queue.inFlight.push_back(batch);
  QueueOrder::enqueue(batch);
  advance();
  // A wait may leave stages free to run, so a batch has a table even before its turn.
  if (batch->pins.empty()) pin(*batch);
}

void Submissions::addExecutions(Batch& batch, SubmittedCommands& commands, bool suspended) {
  Recording& recording = *commands.recording;
  if (recording.simultaneous && recording.hasReports) commands.relay = relayFor(batch, recording);
  size_t leg = 0;
  forEachEvent<CallUse>(commands, [&](const CallUse& use) {
    ++batch.calls;
    if (suspended && use.beforeAnyRendering) {
      outbox_.post({{.rule = Rule::RenderPassSuspended, .action = Action::CallPassed}},
                   outbox_.originOf(batch, commands, use));
    }
    if (!use.report) return outbox_.count(use.site->call.count == 0 ? Counts{.checked = 1} : Counts{.unchecked = 1});
    const Slice& report = commands.relay ? commands.relay->legs()[leg++].outer : use.report;
    gpu::ReportHeader& header = headerOf(report);
    header.finished = header.needsHost = header.evidenceCount = 0;
    header.ticketUsed = 0;
    batch.executions.push_back({&commands, &use, report});
  });
}

std::shared_ptr<Relay> Submissions::relayFor(const Batch& batch, Recording& recording) {
  if (recording.sharesReports && recording.relays.empty()) return nullptr;
  const auto idle = std::ranges::find_if(recording.relays, [](const auto& relay) { return relay.use_count() == 1; });
  try {
    if (!batch.allowsRelays) throw Unavailable("it is submitted to a device group");
    if (recording.joinsRenderPass()) throw Unavailable(kJoinsRenderPass);
    if (idle != recording.relays.end()) return *idle;
    return recording.relays.emplace_back(std::make_shared<Relay>(driver_, pool_, recording));
  } catch (const Unavailable& failure) {
    if (!std::exchange(recording.sharesReports, true)) outbox_.post(Rule::Unchecked, sharedReportsWarning(failure), {});
    return nullptr;
  }
}

void Submissions::pin(Batch& batch) {
  if (batch.collected == batch.executions.size()) return;
  Pin next{nextTicket_, addresses_.snapshot(), {}};
  if (!batch.pins.empty() && batch.pins.back().table == next.table) return;
  nextTicket_ += batch.executions.size();

  VkDeviceAddress root = 0;
  const auto onDevice = [](const Execution& execution) { return !execution.use->site->onHost; };
  try {
    if (!lostTrack_ && std::ranges::any_of(batch.executions, onDevice)) root = mirror_.upload(next.table.root());
  } catch (const Unavailable& failure) {
    next.failure = failure.what();
  }
  for (size_t i = batch.collected; i < batch.executions.size(); ++i) {
    const Execution& execution = batch.executions[i];
    Findings gone;
    checkTableAlive(execution.use->site->call, next.table, gone);
    const bool hasTable = !lostTrack_ && (root != 0 || !onDevice(execution));
    const uint32_t modeWithTable = gone.list().empty() ? gpu::kModeCheck : gpu::kModeDropAll;
    // Whichever of the old and new values the device reads, the table it finds is alive.
    gpu::ReportHeader& header = headerOf(execution.report);
    if (root != 0) header.table = root;
    header.ticket = next.firstTicket + i;
    std::atomic_ref(header.mode).store(hasTable ? modeWithTable : gpu::kModePassThrough, std::memory_order_release);

    auto& kept = execution.commands->recording->tablesInUse;
    if (!execution.commands->recording->sharesReports) kept.clear();
    if (kept.empty() || kept.back() != next.table) kept.push_back(next.table);
  }
  batch.pins.push_back(std::move(next));
}

// Batches that a signal we did not see has released come before whatever the application does next.
void Submissions::catchUp() {
  if (order_.anyWaiting()) advance();
}

void Submissions::advance() {
  const auto takeTurns = [this] { order_.advance([this](Batch& batch, Turn turn) { takeTurn(batch, turn); }); };
  takeTurns();
  waitsOnOutside_ = order_.waitsOnOutside();
  if (!waitsOnOutside_) return;
  refreshWaiting();
  // A batch that still waits after its new table was written has never read an older one.
  takeTurns();
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.waiting) {
      if (batch->pins.size() > 1) batch->pins.erase(batch->pins.begin(), batch->pins.end() - 1);
    }
  }
}

// Any waiting batch may start unseen, so each needs a table that is true now.
void Submissions::refreshWaiting() {
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.waiting) {
      if (batch->binds.empty() || std::exchange(batch->bindsInDoubt, true)) continue;
      for (const SparseBind& bind : batch->binds) addresses_.changeBindsInDoubt(*bind.buffer, 1);
      outbox_.post(Rule::Unchecked,
                   "a vkQueueBindSparse waits behind a semaphore that may be signalled from outside; until it is seen "
                   "to run, its buffers are not checked for unbound or aliased pages",
                   {.queue = queue.object});
    }
  }
  for (auto& [handle, queue] : order_.queues()) {
    for (const auto& batch : queue.waiting) pin(*batch);
  }
}

void Submissions::takeTurn(Batch& batch, Turn turn) {
  for (const SparseBind& bind : batch.binds) {
    addresses_.bindSparse(*bind.buffer, bind.offset, bind.run);
    if (batch.bindsInDoubt) addresses_.changeBindsInDoubt(*bind.buffer, -1);
  }
  if (!turn.late || batch.pins.empty()) pin(batch);
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording) continue;
    for (const auto& event : commands.recording->events) {
      if (const auto* change = std::get_if<LayoutChange>(&event)) {
        change->image->setLayout(change->range, turn.orderKnown ? change->layout : kUnknownLayout);
      } else if (!lostTrack_) {
        checkAtTurn(batch, commands, std::get<CallUse>(event), turn);
      }
    }
  }
}

void Submissions::checkAtTurn(const Batch& batch, const SubmittedCommands& commands, const CallUse& use, Turn turn) {
  const Site& site = *use.site;
  Findings findings;
  if (use.report && !batch.pins.empty()) checkTableAlive(site.call, batch.pins.back().table, findings);
  const bool recordsGone = !findings.list().empty();
  if (site.image && site.image->tracksLayout() && !site.targets.distinct.empty()) {
    const bool known = turn.orderKnown && checkLayout(site.call, *site.image, site.targets, findings);
    if (!known && !std::exchange(site.image->saidLayoutUnknown, true)) {
      findings.add(Rule::Unchecked, {.reason = "dstImageLayout is not checked: the image is imported, exported or "
                                               "aliased, or its transitions or their order cannot be told"});
    }
  }
  if (findings.list().empty()) return;
  const Action ifGone = site.guarded ? Action::CallDropped : Action::CallPassedUnchecked;
  for (Finding& finding : findings.list()) {
    if (finding.rule != Rule::Unchecked) finding.action = recordsGone ? ifGone : Action::CallPassed;
  }
  outbox_.post(std::move(findings.list()), outbox_.originOf(batch, commands, use));
}

void Submissions::collect(std::optional<Rule> cutShort) {
  for (auto& [handle, queue] : order_.queues()) {
    // Our barriers make the calls of one queue finish in order.
    while (!queue.inFlight.empty()) {
      Batch& batch = *queue.inFlight.front();
      const bool finished = isFinished(batch.executions[batch.collected].report);
      if (!finished && !cutShort) break;
      outbox_.collect(batch, finished ? std::nullopt : cutShort);
      if (++batch.collected == batch.executions.size()) queue.inFlight.pop_front();
    }
  }
}

void Submissions::signalFromHost(Semaphore& semaphore, uint64_t value) {
  const std::scoped_lock lock(mutex_);
  catchUp();
  semaphore.reached = std::max(semaphore.reached, value);
  advance();
}

void Submissions::forget(Semaphore& semaphore) {
  const std::scoped_lock lock(mutex_);
  semaphore.handle = VK_NULL_HANDLE;
}

void Submissions::withdraw(const std::shared_ptr<Batch>& batch) {
  const std::scoped_lock lock(mutex_);
  if (!batch->queue) return;
  std::erase(batch->queue->inFlight, batch);
  std::erase(batch->queue->waiting, batch);
  outbox_.count({.submitted = -std::ssize(batch->executions)});
  for (const SparseBind& bind : batch->binds) {
    // A bind that has been applied cannot be taken back, so its buffer stays in doubt.
    if (!batch->waiting) addresses_.changeBindsInDoubt(*bind.buffer, 1);
  }
  for (const SubmittedCommands& commands : batch->commands) {
    forEachEvent<LayoutChange>(
        commands, [](const LayoutChange& change) { change.image->setLayout(change.range, kUnknownLayout); });
  }
  for (auto& [semaphore, value] : batch->signals) {
    if (!semaphore->timeline) semaphore->reached = std::max(semaphore->reached, value);
  }
}

void Submissions::transitionOnHost(const LayoutChange& change) {
  const std::scoped_lock lock(mutex_);
  catchUp();
  change.image->setLayout(change.range, change.layout);
}

void Submissions::noteNewBuffer() {
  if (!waitsOnOutside_) return;
  const std::scoped_lock lock(mutex_);
  advance();
}

void Submissions::editQueue(VkQueue queue, const std::function<void(Queue&)>& edit) {
  const std::scoped_lock lock(mutex_);
  edit(order_.queue(queue));
}

void Submissions::poll() {
  const std::scoped_lock lock(mutex_);
  catchUp();
  collect({});
}

void Submissions::abandon(Rule notice) {
  const std::scoped_lock lock(mutex_);
  collect(notice);
}

bool Submissions::anyWaiting() {
  const std::scoped_lock lock(mutex_);
  return order_.anyWaiting();
}

bool Submissions::anyRunning() {
  const std::scoped_lock lock(mutex_);
  return std::ranges::any_of(order_.queues(), [](const auto& entry) {
    return !entry.second.inFlight.empty() && !entry.second.inFlight.front()->waiting;
  });
}

}  // namespace copyguard

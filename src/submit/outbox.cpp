#include "submit/outbox.h"

#include <algorithm>
#include <utility>

#include "prepass/decode.h"

namespace copyguard {
namespace {

const Pin* pinUsed(const Batch& batch, const Slice& report) {
  const auto pin = std::ranges::find(batch.pins, headerOf(report).ticketUsed - batch.collected, &Pin::firstTicket);
  return pin == batch.pins.end() ? nullptr : &*pin;
}

Finding noticeOf(Rule rule, std::string reason) { return {.rule = rule, .reason = std::move(reason)}; }

}  // namespace

Origin Outbox::originOf(const Batch& batch, const SubmittedCommands& commands, const CallUse& use) const {
  const Site& site = *use.site;
  return {site.call.command,   site.call.count,
          site.commandBuffer,  site.image,
          batch.queue->object, commands.labelsBefore.then(use.labels).open,
          batch.queueLabels,   device_};
}

void Outbox::post(std::vector<Finding> findings, Origin origin) { post({std::move(origin), std::move(findings)}); }

void Outbox::post(Rule notice, std::string reason, Origin origin) {
  post({noticeOf(notice, std::move(reason))}, std::move(origin));
}

void Outbox::post(Letter letter) {
  const std::scoped_lock lock(mutex_);
  letters_.push_back(std::move(letter));
}

void Outbox::count(const Counts& counts) {
  const std::scoped_lock lock(mutex_);
  counts_ += counts;
}

void Outbox::collect(const Batch& batch, std::optional<Rule> cutShort) {
  const Execution& execution = batch.executions[batch.collected];
  const Site& site = *execution.use->site;
  // If the work was cut short, the report may not have reached its relay.
  const Slice& report = cutShort && !pinUsed(batch, execution.report) ? execution.use->origin : execution.report;
  const Pin* pin = pinUsed(batch, report);
  if (!pin && !cutShort && !batch.pins.empty()) pin = &batch.pins.back();
  const auto origin = [&] { return originOf(batch, *execution.commands, *execution.use); };
  const gpu::ReportHeader header = headerOf(report);

  const bool checked = pin && header.mode == gpu::kModeCheck;
  const bool readsRecords = site.onHost || header.needsHost || reporter_.dump().isOpen();
  if (checked && (readsRecords || header.evidenceCount != 0)) {
    const std::byte* end = report.mapped + (readsRecords ? site.reportBytes() : site.evidenceEnd());
    post({origin(), {}, execution.use->site, pin->table, {static_cast<const std::byte*>(report.mapped), end}});
  } else if (checked) {
    count({.checked = 1, .records = site.call.count});
  } else {
    count({.unchecked = 1});
    if (pin && header.mode == gpu::kModePassThrough && !pin->failure.empty()) {
      post(Rule::Unchecked, notChecked(site.call, pin->failure), origin());
    }
  }

  if (cutShort == Rule::DeviceLost) {
    post(Rule::DeviceLost,
         checked ? "its records had been read, and any fault found by then is reported"
                 : notChecked(site.call, "they had not been read yet"),
         origin());
  } else if (cutShort && !checked) {
    post(Rule::Unchecked, notChecked(site.call, "the call was submitted but never ran"), origin());
  }
}

void Outbox::open(Letter& letter) {
  if (letter.site && letter.table) {
    const Site& site = *letter.site;
    const SegmentTree& table = *letter.table;
    const auto resolve = [&](uint32_t i) {
      return resolveRecord(site, table, i, letter.report.data() + site.exportOffset() + i * site.exportStride);
    };
    try {
      letter.findings = decodeReport(site, table, letter.report.data());
      if (reporter_.dump().isOpen() && !reporter_.dump().write(letter.origin, site.call.table.stride, resolve)) {
        letter.findings.push_back(noticeOf(Rule::BadSetting, "dump_records: the file could not be written in full"));
      }
      count({.checked = 1, .records = site.call.count});
    } catch (const std::exception& error) {
      letter.findings.push_back(noticeOf(Rule::Unchecked, notChecked(site.call, error.what())));
      count({.unchecked = 1});
    }
  }
  for (const Finding& finding : letter.findings) reporter_.report(finding, letter.origin);
}

void Outbox::deliver() {
  const std::scoped_lock delivering(delivery_);
  while (true) {
    std::unique_lock lock(mutex_);
    if (letters_.empty()) return reporter_.stream().send(std::exchange(counts_, {}));
    Letter letter = std::move(letters_.front());
    letters_.pop_front();
    lock.unlock();
    open(letter);
  }
}

void Outbox::deliverWithoutWaiting() {
  const std::unique_lock delivering(delivery_, std::try_to_lock);
  if (delivering) deliver();
}

}  // namespace copyguard

#include "features/uninitialized/unwritten.h"

#include "base/messages/stack_and_process.h"
#include "copies/results/decode.h"
#include "copies/results/guesses.h"
#include "copies/results/unlisted.h"
#include "features/uninitialized/memory_filler.h"
#include "report/phrases.h"

namespace copyguard {
namespace {

struct NewMemory : Evidence {
  explicit NewMemory(bool ofSource, std::shared_ptr<const Memory> holder)
      : isSource(ofSource), memory(std::move(holder)) {}

  std::string text(const Finding& finding, const Origin& /*origin*/) const override {
    return fmt::format(
        "{} {}. They were never written: they hold the pattern that Copyguard gave {} when it was allocated",
        isSource ? "reads" : "is read from", spanText(finding.span.value_or(Span{})),
        memory && !memory->name().empty() ? nameOf("VkDeviceMemory", memory.get()) : "their memory");
  }

  void addTo(Message& message) const override {
    const auto* filled = memory ? memory->slots.find<FilledMemory>() : nullptr;
    if (filled) message.otherCalls.push_back({"allocation", describeStack(filled->stack)});
  }

  bool isSource;
  std::shared_ptr<const Memory> memory;  // null for a sparse buffer
};

Finding withRule(Finding finding, bool isSource) {
  const Buffer* buffer = finding.span ? finding.span->buffer.get() : nullptr;
  finding.rule = Rule::Uninitialized;
  finding.evidence = {std::make_shared<NewMemory>(isSource, buffer ? buffer->memory : nullptr)};
  return finding;
}

// The first record has the finding. The others are counted, by the names of their buffers.
std::optional<Finding> findingFor(std::span<const uint32_t> records,
                                  const std::function<Finding(uint32_t)>& findingOf) {
  if (records.empty()) return std::nullopt;
  Finding finding = findingOf(records.front());
  finding.more = records.size() - 1;
  UnlistedGroups groups;
  for (const uint32_t record : records.subspan(1)) groups.add([&] { return findingOf(record); });
  finding.unlisted = groups.take();
  return finding;
}

}  // namespace

std::optional<Finding> findUnwrittenRecords(CheckedCall& call) {
  // The pattern is no valid address.
  if (call.isClean) return std::nullopt;
  const CopyCall& copy = call.recorded.call;
  std::vector<uint32_t> records;
  for (const BadRecord& bad : call.results().bad) {
    if (hasUnwrittenWords({call.results().record(bad.index), copy.recordSize()})) records.push_back(bad.index);
  }
  return findingFor(records, [&](uint32_t record) {
    const auto isAbout = [&](const Finding& other) { return other.record == record; };
    const auto own = std::ranges::find_if(call.findings, isAbout);
    const uint64_t address = copy.records.address + record * copy.records.stride;
    return withRule({.record = record,
                     .span = resolveSpan(call.tree, address, copy.recordSize(), false),
                     .action = call.recorded.skipsBadRecords ? Action::RecordSkipped : Action::RecordExecuted,
                     .guess = own == call.findings.end() ? nullptr : own->guess},
                    false);
  });
}

std::optional<Finding> findUnwrittenSources(CheckedCall& call) {
  const RecordedCall& recorded = call.recorded;
  if (!recorded.scansSources || !call.finished) return std::nullopt;
  const std::span states(reinterpret_cast<const uint32_t*>(call.memory.mapped + recorded.layout.sourceStates),
                         recorded.call.count);
  const uint32_t worst = std::ranges::max(states);
  std::vector<uint32_t> records;
  for (uint32_t index = 0; worst != gpu::kSourceWritten && index < states.size(); ++index) {
    if (states[index] == worst) records.push_back(index);
  }
  std::optional<Finding> finding = findingFor(records, [&](uint32_t record) {
    Finding own = resolveRecord(recorded, call.tree, call.results(), record);
    own.otherSpan.reset();
    own.action = Action::RecordExecuted;
    return withRule(std::move(own), true);
  });
  if (finding && worst == gpu::kSourcePartlyRead) {
    loseCertainty(
        *finding, Check::Uninitialized,
        "something was written between the words that were read, since only samples of a very large source are");
  }
  return finding;
}

}  // namespace copyguard

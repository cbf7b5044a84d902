// Puts a write of the host's into words.
#include "base/messages/stack_and_process.h"
#include "features/host/change.h"
#include "report/phrases.h"

namespace copyguard {
namespace {

struct HostWrite : Evidence {
  HostWrite(const ChangedCall& call, Change changed)
      : change(std::move(changed)), submission(call.submission), wait(call.wait), wasSeen(call.wasSeen) {}

  std::string text(const Finding& finding, const Origin& /*origin*/) const override {
    const SavedRange& range = change.range;
    const std::string read = (range.isSource ? "reads " : "is read from ") + spanText(finding.span.value_or(Span{}));
    const bool isWhole = range.pieces == 1;
    const std::string byte = fmt::format(
        "{} is at {} + {}", isWhole ? "The first changed byte" : "Of those that were compared, the first changed byte",
        nameOf("VkBuffer", change.buffer.get()), change.address - change.buffer->address);
    if (change.rule == Rule::NotFlushed) {
      return fmt::format(
          "{}, which the host has written and not flushed. {}. The memory is not HOST_COHERENT, so "
          "vkFlushMappedMemoryRanges has to follow the write, before the submission",
          read, byte);
    }
    if (change.rule == Rule::Overwritten) {
      return fmt::format(
          "{}, which the host overwrote after this call had been recorded. {}. Record {} of a later {} uses the same "
          "bytes, so both calls get the later data",
          read, byte, change.laterRecord, commandName(change.laterCall->call.command));
    }
    return fmt::format(
        "{}, and the host wrote there after the copy could start. {}. {}. Wait for the copy's fence or "
        "semaphore before the write, or give each frame in flight bytes of its own",
        read, byte,
        wasSeen ? "The wait that showed the copy to have finished came too late"
                : "No wait has shown the copy to have finished");
  }

  void addTo(Message& message) const override {
    const auto add = [&](const char* role, const std::shared_ptr<const CallStack>& stack) {
      message.otherCalls.push_back({role, describeStack(stack)});
    };
    message.ranges.back().command = kHostName;
    if (change.rule == Rule::Overwritten) return add("later_copy", change.laterCall->stack);
    add("submission", submission);
    if (change.rule == Rule::NotFlushed) return;
    if (wasSeen) add("wait", wait);
    message.hazard = {.otherCommand = kHostName,
                      .otherIsLater = true,
                      .needed = {.from = change.range.isSource ? "COPY" : "COPY_INDIRECT", .to = "HOST"}};
  }

  static constexpr const char* kHostName = "host";

  Change change;
  std::shared_ptr<const CallStack> submission;
  std::shared_ptr<const CallStack> wait;
  bool wasSeen;
};

}  // namespace

Finding findingOf(const ChangedCall& call, const Change& change) {
  return {.rule = change.rule,
          .record = change.range.record,
          .span = Span{change.range.address, change.range.size, false, change.buffer},
          .otherSpan = Span{change.address, 1, true, change.buffer},
          .evidence = {std::make_shared<HostWrite>(call, change)}};
}

}  // namespace copyguard

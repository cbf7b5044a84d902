#include "report/describe_device_fault.h"

#include <fmt/format.h>

#include "report/phrases.h"

namespace copyguard {

std::string deviceFaultText(const Finding& finding) {
  if (finding.rule != Rule::DeviceFault || !finding.span) return {};
  const Span& at = *finding.span;
  std::string text;
  if (finding.otherSpan) {
    text = fmt::format("{} {}, and there ", at.written ? "writes" : "reads", spanText(*finding.otherSpan));
  }
  text += fmt::format("the device was lost by an invalid {}. The driver gives the address {:#x}",
                      at.written ? "write" : "read", finding.got);
  if (finding.limit > 1) text += fmt::format(", to within {} bytes", finding.limit);
  if (at.buffer) {
    text += fmt::format(". That is {} + {}", nameOf("VkBuffer", at.buffer.get()), at.address - at.buffer->address);
  } else if (at.hint && at.hint->namesFormerOwner()) {
    text += fmt::format(
        ". That was {} + {}, {}", nameOf("VkBuffer", at.hint->buffer.get()), at.hint->distance,
        at.hint->kind == AddressHint::Kind::Destroyed ? "which has been destroyed" : "whose memory has been freed");
  } else {
    text += ". That is in no live, bound buffer with an address";
  }
  return finding.reason.empty() ? text : text + ". " + finding.reason;
}

}  // namespace copyguard

#include "layer/copy_recording/argument_check.h"

#include <algorithm>

#include "tracking/registry.h"

namespace copyguard {
namespace {

bool belongsToOtherDevice(VkImage image) {
  return std::ranges::any_of(registry().devices.all(), [&](const auto& entry) {
    return entry.second->tracker && entry.second->tracker->images.find(image);
  });
}

CallContext contextOf(const CurrentCall& current) {
  const CopyCall& call = current.call;
  return {.device = current.tracker().driver.traits,
          .scope = current.commands.scope,
          .atRecords = current.tracker().addresses.lookUp(call.records.address),
          .image = current.image.get(),
          .imageOfOtherDevice = call.image && !current.image && belongsToOtherDevice(call.image),
          .legacyRules = current.reporter().settings().legacyVuids};
}

}  // namespace

ArgumentCheck::ArgumentCheck(const CurrentCall& current) : current_(current), context_(contextOf(current)) {
  checkCall(current.call, context_, findings_);
  dangerous_ = std::ranges::any_of(findings_.list(),
                                   [](const Finding& finding) { return infoOf(finding.rule).danger == Danger::Yes; });
}

bool ArgumentCheck::report() {
  const Action ifPassed = dangerous_ ? Action::CallPassedUnchecked : Action::CallPassed;
  AddressSpace& addresses = current_.tracker().addresses;
  bool aborted = false;
  for (Finding& finding : findings_.list()) {
    finding.action = dropsCall() ? Action::CallDropped : ifPassed;
    if (finding.span) addHints(finding, addresses.snapshot(), addresses.history());
    aborted |= current_.reporter().report(finding, current_.origin());
  }
  return aborted;
}

}  // namespace copyguard

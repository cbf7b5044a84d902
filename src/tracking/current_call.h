// The indirect copy that the application is recording right now.
#pragma once

#include "tracking/command_buffer.h"

namespace copyguard {

struct CurrentCall {
  Tracker& tracker() const { return commands.tracker; }
  Origin origin() const {
    return originOf(recorded, nullptr, commands.recording ? commands.recording->labels : Labels(), {},
                    tracker().description.name);
  }
  // What it loses is counted each time that the call is submitted.
  void warn(Finding notice) const {
    if (auto loss = std::exchange(notice.loss, std::nullopt)) recorded.losses.push_back(std::move(*loss));
    tracker().instance.reporter.report(notice, origin());
  }
  // Once per device.
  void warnOnce(Finding notice) const { warn(once(tracker().outbox.told, std::move(notice))); }

  CommandBuffer& commands;
  const CopyCall& call;
  RecordedCall& recorded;
  // These three are known in Feature::afterChecks.
  BuffersAt atRecords{};
  bool isChecked = false;
  CallGroup* group = nullptr;  // that it will start or join

  // A feature may set these, which must not throw. The first two run if the records are checked: after the pre-pass,
  // and after the copy. The last takes the place of the driver's command; without it, one that the driver lacks is
  // dropped.
  std::function<void(const BufferRange& results)> beforeCopy{};
  std::function<void()> afterCopy{};
  std::function<void(const CopyCall&)> carryOut{};
};

}  // namespace copyguard

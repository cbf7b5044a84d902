// Decides whether the host or the device has changed some bytes, and reports the host. Used under the timeline's event
// lock.
//
// If a shader was running, the bytes alone cannot tell. So for a while submissions wait for the device: what changes
// inside such a call is the device's doing, and what changes outside is the host's.
#pragma once

#include "features/host/change.h"

namespace copyguard {

class Blame {
 public:
  Blame(Tracker& tracker, DeviceWork& work);

  void add(ChangedCall call);
  // Judges the calls that had to wait for later results.
  void judgeKnown();
  // Judges all that is left.
  void end();
  // The device's work before this time is no longer asked about.
  WorkTime oldestQuestion() const;

  void noteBuffersRead(const SavedBytes& bytes);
  void noteSubmission();
  bool hasSuspects() const { return !suspects_.empty(); }
  bool wantsWait() const { return waitsWanted_ != 0 || hasSuspects(); }
  // Whether a submission should wait, which it then has to do.
  bool takeWait();
  void noteWaitTimedOut();
  void lookAtSuspects(bool isInsideCall);

 private:
  // A change that a shader may have made. It is reported if only the host turns out to write those bytes, and it is
  // corroborated: in a ring that both write, the host may just be the next to get them.
  struct Suspect {
    ChangedCall call;  // with that one change
    Extent offsets;    // of all the call's changes in the same memory
    SavedBytes bytes;
    WorkTime since;
    uint32_t submissionsLeft;
    bool isHosts = false;
  };

  void judge(const ChangedCall& call);
  void judge(const ChangedCall& call, Rule rule);
  void suspect(const ChangedCall& call, std::span<const Change* const> changes);
  void close(const Suspect& suspect);
  void report(const ChangedCall& call, const Change& change, uint64_t more);
  void countUnknownWriter(const Change& change);

  Tracker& tracker_;
  DeviceWork& work_;
  std::deque<ChangedCall> unjudged_;
  std::vector<Suspect> suspects_;
  uint32_t waitsWanted_;
  int64_t credit_;
};

}  // namespace copyguard

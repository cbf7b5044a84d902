// What the device may have written, and when. Used under the timeline's event lock, but for now().
#pragma once

#include "features/host/mapped_memory.h"
#include "features/shaders/batch_shaders.h"
#include "tracking/command_buffer.h"

namespace copyguard {

// From one reading of mapped bytes to the next.
struct Period {
  WorkTime since = 0;
  WorkTime until = 0;
  bool isInsideCall = false;  // a submission waited for the device all that time, so its thread wrote nothing
};

enum class Writer : uint8_t {
  Host,     // since the device cannot have been
  Command,  // whose range is known
  Unknown   // a shader may have been
};

// For the end of a primary: makes its writes visible to the host, and shows when its shaders have finished.
// Thread-safe.
void recordEndOfWork(CommandBuffer& commands);

class DeviceWork {
 public:
  explicit DeviceWork(Tracker& tracker);

  WorkTime now() const { return now_; }

  void add(const Batch& batch);
  // For one that is ready as it is submitted, before the driver has it.
  void holdBack(const Batch& batch);
  void start(const Batch& batch, bool isLate);
  void addDestinations(CheckedCall& call);
  void finish(const Batch& batch);
  void withdraw(const Batch& batch);
  void noteSeen(const Progress& batches);
  // Looks at the checkpoints. Call it before mapped bytes are read.
  void poll();
  void forgetBefore(WorkTime time);

  // Whether this batch, or another that is running, has shaders.
  bool hasShadersBeside(const Batch& batch) const;
  // Whether a command that the host has not seen finish writes some of these.
  bool isAboutToWrite(const Extent& locations);
  // Whether work is running whose end we would see. stopWaiting() leaves out what is running now.
  bool isWorthWaiting() const;
  bool isStuck() const;
  void stopWaiting();

  // Whether all that ran in this period has told where it wrote.
  bool isKnown(const Period& period) const;
  Writer writerOf(const Memory& memory, uint64_t offset, const Period& period);

 private:
  static constexpr WorkTime kNotYet = UINT64_MAX;

  struct Work {
    bool isRunningShaders() const { return hasShaders && startedAt != kNotYet && shadersEndedAt == kNotYet; }
    bool isWorthWaiting() const { return isReady && (isOpen || (checkpoint && shadersEndedAt == kNotYet)); }

    void add(const Extent& locations) {
      unsorted.push_back(locations);
      bounds.cover(locations);
    }

    BatchId id;
    WorkTime submittedAt;
    WorkTime startedAt = kNotYet;
    WorkTime shadersEndedAt = kNotYet;
    WorkTime endedAt = kNotYet;
    bool isReady = false;
    bool isOpen = false;  // its results are still to come
    bool isStuck = false;
    bool hasShaders = false;
    bool mayWriteAnywhere = false;  // by something that check_shaders does not follow either
    bool areShadersSorted = false;  // into the two sets below, with the help of check_shaders
    size_t unknownCalls = 0;
    Checkpoint checkpoint;                       // after its shaders
    std::shared_ptr<const Recording> recording;  // which has that
    std::shared_ptr<const BatchShaders> shaders;
    // As locations. They are sorted into `written` only if a change asks for it.
    std::vector<Extent> unsorted;
    Extent bounds;  // of those
    RangeSet written;
    RangeSet perhapsWritten;
  };

  Work* find(const Batch& batch);
  void addCommands(Work& work, const Batch& batch, const SubmittedCommands& commands);
  void addWrites(Work& work, const Recording& recording) const;
  static void addWrite(Work& work, const Buffer& buffer, uint64_t offset, uint64_t size, const SegmentTree& tree);
  static void sortWrites(Work& work);
  void endShaders(Work& work);
  void forgetOldest();

  Tracker& tracker_;
  std::atomic<WorkTime> now_ = 0;
  std::deque<Work> works_;  // in the order of their submission
  WorkTime lastForgottenWrites_ = 0;
  WorkTime lastForgottenShaders_ = 0;
};

}  // namespace copyguard

// Asks a shader for its reads or writes only if they could race with an indirect copy. They cannot if barriers put
// them after every earlier copy, and before any later one, even one that has yet to be submitted. Used under the
// timeline's event lock.
#pragma once

#include "features/races/command_log.h"
#include "features/races/ordering.h"
#include "features/shaders/batch_shaders.h"
#include "timeline/batch.h"

namespace copyguard {

class ShaderNeeds {
 public:
  explicit ShaderNeeds(const DeviceTraits& traits);

  // For each batch, as it is submitted.
  void ask(const Batch& batch, BatchShaders& shaders);
  void noteSeen(const Progress& batches) { seen_.include(batches); }
  // Barriers order nothing on another queue. So a copy on one that was idle for long may. The batch has to be ready.
  bool mayRaceWithUnasked(const Batch& batch) const;

 private:
  // Accesses of one kind that the barriers so far have treated alike.
  struct Group {
    Usage usage;
    Ordering ordering;
    std::vector<ShaderExecution*> executions;
  };
  // In a queue's slot.
  struct OfQueue {
    BatchId lastCopy;
    std::vector<Group> copies;  // of that one, as no earlier copy has passed fewer barriers
  };

  bool isAlone(const Queue& queue);
  void addShaders(const OfQueue& queue, ShaderExecution& execution);
  static void pass(std::vector<Group>& groups, std::span<const Dependency> dependencies);
  void settleBeforeCopy();

  std::vector<Usage> ofCopies_;
  const bool hasOneQueue_;
  Progress seen_;
  std::set<const Queue*> usedQueues_;
  Progress unasked_;
  std::vector<Group> open_;  // of the batch at hand
};

}  // namespace copyguard

// Finds the executions that have finished, by their done flags. Thread-safe, unless a member says otherwise.
//
// The device sets a call's done flag before any signal of its batch. So however the application learns that a batch is
// done, polling the flags then finds all of that batch's results.
#pragma once

#include "copies/submitted/execution_reader.h"
#include "features/races/hazard_watch.h"
#include "timeline/queues.h"

namespace copyguard {

class ResultPoller {
 public:
  ResultPoller(Queues& queues, ExecutionReader& reader, HazardWatch& hazards, ShaderWatch* shaders,
               UnseenCopies& unseenCopies)
      : queues_(queues), reader_(reader), hazards_(hazards), shaders_(shaders), unseenCopies_(unseenCopies) {}

  // Reads the finished executions. With `cutShort` it reads the others too, and gives them that notice. Needs the
  // submission lock.
  void collect(std::optional<Rule> cutShort = std::nullopt);

  // Makes no Vulkan call, so it is safe after the driver has shut down.
  void pollDoneFlags();
  // Reports all that is in flight, finished or not; `notice` is for the unfinished.
  void abandon(Rule notice);
  // Whether a batch with results is ready and not done.
  bool anyRunning();

 private:
  Queues& queues_;
  ExecutionReader& reader_;
  HazardWatch& hazards_;
  ShaderWatch* const shaders_;  // null without check_shaders
  UnseenCopies& unseenCopies_;
};

}  // namespace copyguard

// validate_sync: logs what commands touch, feeds the History with batches, their results and what the host has seen,
// and posts what it finds.
#pragma once

#include "features/races/draw_log.h"
#include "features/races/history.h"
#include "features/races/render_pass_log.h"
#include "features/races/shader_needs.h"

namespace copyguard {

// In a command buffer's slot.
struct RaceRecorder {
  LogWriter writer;
  DrawBindings drawBindings{};
  RenderPassLog renderPassLog{};
};

class RaceWatch : public Feature {
 public:
  explicit RaceWatch(Tracker& tracker);

 private:
  // A call whose results are still in the mapped memory that `batch` keeps alive.
  struct MappedCall {
    std::shared_ptr<Batch> batch;
    std::weak_ptr<PastCall> call;
  };

  // race_recorder.cpp
  PFN_vkVoidFunction hookFor(const char* name, PFN_vkVoidFunction below) const override;
  void onBegin(CommandBuffer& commands) override;
  void onCommand(CommandBuffer& commands, CommandId id) override;
  void onSecondary(CommandBuffer& primary, const Recording& secondary, CommandId first) override;
  void beforeChecks(CurrentCall& current) override;

  // front_saver.cpp
  void onSubmit(Batch& batch) override;

  // race_watch.cpp
  void beforeSubmit(Batch& batch) override;
  void onReady(Batch& batch, Readiness readiness) override;
  void onFinished(Batch& batch) override;
  void onAbandon(Batch& batch, Ending ending) override;
  void onSeen(const Seen& seen) override;
  bool searches() const { return !tracker_.lostTrack && tracker_.settings().validateSync != SyncValidation::Off; }
  // Null, unless barriers may go unseen on this device.
  const char* whyStopped() const;
  void addCommands(const Batch& batch, BatchContents& contents);
  void releaseMapped(const Progress& batches);
  void search();
  void forget();
  // race_reports.cpp
  void report(const BatchContents& batch, SearchResult result);
  void report(FoundHazard hazard);
  void post(BatchId batch, const Finding& finding, const AccessRef& own);
  void giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why);

  Tracker& tracker_;
  LoggedDevice logged_;
  History history_;
  ShaderNeeds shaderNeeds_;
  std::deque<MappedCall> mappedCalls_;
  bool hasHadCalls_ = false;
};

}  // namespace copyguard

// What one recording of a command buffer will do when it executes. Written while recording, then only read, except
// for the members that say otherwise.
#pragma once

#include <variant>

#include "prepass/block_pool.h"
#include "prepass/site.h"
#include "state/labels.h"

namespace copyguard {

class Relay;

// One execution of a site within a recording; a secondary that is executed twice gives two.
struct CallUse {
  std::shared_ptr<const Site> site;
  Labels labels;
  Slice report;                    // where the host finds the result; empty if the records are not checked
  Slice origin;                    // where the pre-pass writes it; differs if a relay carries it on
  bool beforeAnyRendering = true;  // so a render pass that an earlier command buffer suspended is still suspended
};

inline gpu::ReportHeader& headerOf(const Slice& report) { return *reinterpret_cast<gpu::ReportHeader*>(report.mapped); }

struct Recording {
  explicit Recording(BlockPool& pool) : arena(pool) {}

  // If so, no command can be put before or after it.
  bool joinsRenderPass() const { return beginsSuspended || endsSuspended.value_or(false); }

  Arena arena;
  std::vector<std::variant<LayoutChange, CallUse>> events;
  std::vector<std::shared_ptr<Recording>> secondaries;
  Labels labels;
  uint32_t family = 0;
  bool simultaneous = false;
  bool hasReports = false;
  bool beginsSuspended = false;
  std::optional<bool> endsSuspended;  // empty if it has no dynamic render pass
  // Executions that may be in flight together share their reports.
  bool sharesReports = false;

  // Under the submission lock.
  std::vector<std::shared_ptr<Relay>> relays;
  std::vector<SegmentTree> tablesInUse;  // those that its report headers may still point to
};

}  // namespace copyguard

// Names the records that break what the application has said about its memory. The pre-pass tells only whether a call
// has any. A record that could fault has a finding already, and is left out.
#pragma once

#include <set>

#include "copies/results/call_results.h"
#include "features/pools/pools.h"

namespace copyguard {

// Whether the host has to look at the records of an execution. `results` is mapped, and `snapshot` may be null.
bool mayBreakAnnotations(const RecordedCall& recorded, const PoolSnapshot* snapshot, const std::byte* results);

// The latest calls that freed many allocations at once and have had their message, each with
// EarlyFrees::mayHaveBeenSeen. A warning must not stand in for an error.
using ReportedResets = std::set<std::pair<PoolTime, bool>>;

struct AnnotationChecks {
  // Both throw Unavailable.
  std::vector<Finding> findMisplaced() const;
  std::vector<Finding> findFreedInUse(const EarlyFrees& frees, ReportedResets& reported) const;

  const RecordedCall& recorded;
  const SegmentTree& addresses;
  const CallResults& results;
  const Pools& pools;
  const PoolSnapshot* snapshot;  // null if there was no pool
  bool groupsUnlisted;           // as for decodeResults
};

}  // namespace copyguard

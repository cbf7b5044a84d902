// A hazard as the searches find it, and the finding that it becomes.
#pragma once

#include "checks/finding.h"
#include "races/hazard.h"
#include "races/past.h"

namespace copyguard {

struct Party {
  const PastBatch* batch;
  const Access* access;
  uint32_t record;
};

struct FoundHazard {
  Finding finding;
  BatchId laterBatch;
  Party own;  // the indirect copy; the later, if both are
};

// `shared` is what both touch.
FoundHazard describeConflict(const Party& earlier, const Party& later, const Extent& shared,
                             std::optional<NearMiss> nearMiss);

}  // namespace copyguard

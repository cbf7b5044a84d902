// Two accesses that race, and the finding that they become.
#pragma once

#include "checks/finding.h"
#include "races/access.h"
#include "races/hazard.h"

namespace copyguard {

struct Conflict {
  Party earlier;
  Party later;
  Extent shared;  // the start of what both touch
};

struct FoundHazard {
  Finding finding;
  BatchId laterBatch;
  Party own;  // the indirect copy; the later, if both are
};

FoundHazard describeConflict(const Conflict& conflict, std::optional<NearMiss> nearMiss);

}  // namespace copyguard

// Two accesses that race, and the finding that they become.
#pragma once

#include "checks/finding.h"
#include "races/access.h"
#include "races/hazard.h"

namespace copyguard {

struct Conflict {
  // That of the other command, since an indirect copy is certain.
  Certainty certainty() const { return std::max(earlier.list->certainty, later.list->certainty); }

  Party earlier;
  Party later;
  Extent shared;  // the start of what both touch
};

struct FoundHazard {
  Finding finding;
  BatchId laterBatch;
  Party own;                   // the indirect copy; the later, if both are
  const ShaderAccess* shader;  // if the other is one
};

FoundHazard describeConflict(const Conflict& conflict, std::optional<NearMiss> nearMiss);

}  // namespace copyguard

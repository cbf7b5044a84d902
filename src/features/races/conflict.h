// Two accesses that race, and the finding that they become.
#pragma once

#include "features/races/access.h"
#include "features/races/hazard.h"
#include "report/finding.h"

namespace copyguard {

// What may order a queue's accesses before a later one, though we cannot see that it does.
struct Doubts {
  AssumedOrder assumed;
  Position polledEnd = 0;  // the host could have seen those before this finish without a Vulkan call
};

struct Conflict {
  // That of the other command, since an indirect copy is certain.
  Certainty certainty() const {
    return coversAllPossible ? Certainty::Certain : std::max(earlier.list->certainty, later.list->certainty);
  }

  AccessRef earlier;
  AccessRef later;
  Extent shared;  // the start of what both touch
  const char* whyAssumedOrdered = nullptr;
  bool mayHaveBeenPolled = false;
  bool coversAllPossible = false;  // one record has all the bytes of which the other command touches some
};

struct FoundHazard {
  Finding finding;
  BatchId laterBatch;
  AccessRef own;               // the indirect copy; the later, if both are
  const ShaderAccess* shader;  // if the other is one
  const char* whyAssumedOrdered = nullptr;
  bool mayHaveBeenPolled = false;
};

FoundHazard describeConflict(const Conflict& conflict, std::optional<NearMiss> nearMiss);

}  // namespace copyguard

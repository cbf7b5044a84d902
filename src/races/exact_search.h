// Compares the exact bytes of the accesses that bounds and barriers could not rule out.
#pragma once

#include "races/conflict.h"
#include "races/tracer.h"

namespace copyguard {

struct Suspect {
  const PastBatch* batch;
  const Access* access;
  bool isNew;  // of the interval that is being searched
};

// `interval` is the position of the BarrierInterval that is being searched. Throws Unavailable.
void searchExactly(const Past& past, Position interval, std::vector<Suspect> suspects, Budget& budget,
                   std::vector<FoundHazard>& found);

}  // namespace copyguard

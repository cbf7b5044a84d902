// Compares the accesses that hulls and barriers could not clear, by their exact bytes.
#pragma once

#include "races/conflict.h"
#include "races/tracer.h"

namespace copyguard {

struct Suspect {
  const PastBatch* batch;
  const Access* access;
  bool isNew;  // of the epoch that is being searched
};

// `epoch` is that epoch's position. Throws Unavailable.
void searchExactly(const Past& past, Position interval, std::vector<Suspect> suspects, Budget& budget,
                   std::vector<FoundHazard>& found);

}  // namespace copyguard

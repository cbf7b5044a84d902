// Names the records and the sources that still hold the pattern of new memory.
#pragma once

#include "copies/submitted/checked_call.h"

namespace copyguard {

// Each gives at most one finding, for the first such record.
std::optional<Finding> findUnwrittenRecords(CheckedCall& call);
std::optional<Finding> findUnwrittenSources(CheckedCall& call);

}  // namespace copyguard

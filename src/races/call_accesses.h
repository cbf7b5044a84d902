// What an indirect copy has touched, once it has run. A record that is dangerous counts as touching nothing.
#pragma once

#include <functional>

#include "races/past.h"

namespace copyguard {

// Gives the indirect accesses of `batch` their bounds, mostly without looking at a record.
void setIndirectBounds(PastBatch& batch);

// Calls `visit` with each exact part of an indirect access, and its record.
void forEachPart(const Access& access, const std::function<void(const Extent&, uint32_t)>& visit);

}  // namespace copyguard

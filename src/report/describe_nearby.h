// What a message says about the allocations, buffers and expected range around a span.
#pragma once

#include "base/messages/message.h"
#include "report/finding.h"

namespace copyguard {

// A sentence for each allocation and neighbour, with a space before it.
std::string nearbyText(const Span& span);
// Empty if the span has no expected range.
std::string expectedText(const Span& span);

MessageNearby describeNearby(const NearbyRange& range);
MessageObject describeAllocation(const NearbyRange& allocation);

}  // namespace copyguard

// Applies the record rules on the host: for the transfer path, and for the two searches whose size the device cannot
// know in advance (records over scattered sparse pages, and sources inside a linear image's memory).
#pragma once

#include <span>

#include "prepass/recorded_call.h"

namespace copyguard {

// The header and evidence that the pre-pass would write for these records. Throws Unavailable.
std::vector<uint64_t> checkOnHost(const RecordedCall& recorded, const SegmentTree& addresses, const std::byte* records);

}  // namespace copyguard

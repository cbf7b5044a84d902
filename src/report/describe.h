// Puts a finding into words.
#pragma once

#include "base/messages/message.h"
#include "report/finding.h"
#include "report/origin.h"

namespace copyguard {

std::vector<std::shared_ptr<const Object>> objectsOf(const Finding& finding, const Origin& origin);
Message describe(const Finding& finding, const Origin& origin, bool legacyNames);

MessageRange describeRange(const Span& span, std::optional<uint32_t> record);

}  // namespace copyguard

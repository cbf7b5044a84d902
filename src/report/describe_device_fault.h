// The words for an address at which a lost device has faulted.
#pragma once

#include "report/finding.h"

namespace copyguard {

// Empty for any other finding.
std::string deviceFaultText(const Finding& finding);

}  // namespace copyguard

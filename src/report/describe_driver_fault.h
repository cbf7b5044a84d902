// The words and the data for what verify_copies has found.
#pragma once

#include "report/describe.h"

namespace copyguard {

// Empty for any other finding.
std::string driverFaultText(const Finding& finding, const std::string& image);
MessageTexels describeTexels(const WrongTexels& texels);

}  // namespace copyguard

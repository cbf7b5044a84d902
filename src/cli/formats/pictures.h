// A finding's ranges and regions as inline SVG.
#pragma once

#include "base/messages/message.h"

namespace copyguard {

// The classes that the pictures use are styled in html.cpp.
std::string picturesOf(const Message& finding);

}  // namespace copyguard

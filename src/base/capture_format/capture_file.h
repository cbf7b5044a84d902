// A capture as a file: a line of JSON for each part, and a checksum last.
#pragma once

#include <istream>

#include "base/capture_format/capture.h"

namespace copyguard {

std::string toCaptureText(const Capture& capture);

// Reads `file` twice, so that a damaged one is refused before anything is built from it. Throws std::runtime_error.
Capture readCapture(std::istream& file);

}  // namespace copyguard

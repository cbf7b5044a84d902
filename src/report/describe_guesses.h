// What a message says about the mistake that may lie behind a finding. A guess says that it is one.
#pragma once

#include "base/messages/message.h"
#include "report/finding.h"

namespace copyguard {

MessageGuess describeGuess(const Guess& guess, const RecordKind& kind);

// Sentences about the fields that space out an image's source, where those may be at fault. Otherwise empty.
std::string rowLengthText(const Finding& finding);

}  // namespace copyguard

// Puts a missing barrier into words.
#pragma once

#include "features/races/hazard.h"
#include "report/describe.h"

namespace copyguard {

// What follows "record 1 of 8". Empty if the finding is no hazard.
std::string hazardText(const Finding& finding, const Origin& origin);

// Adds the data of a hazard to a message that has its ranges and regions.
// For the end of a notice that a barrier would settle; otherwise empty.
std::string adviceText(const Finding& finding);
void addHazard(Message& message, const Hazard& hazard);

}  // namespace copyguard

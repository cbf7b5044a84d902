// How messages speak of objects, ranges and regions.
#pragma once

#include "report/finding.h"

namespace copyguard {

std::string listText(std::span<const std::string> items);
// Such as: records 0, 1 and 5 to 9.
std::string recordsText(std::span<const uint32_t> records);
std::string nameOf(const char* type, const Object* object);
std::string spanText(const Span& span);
std::string subresourceText(const gpu::Subresource& layers);
std::string boxText(const gpu::ImageRecord& record);
std::string regionText(const Region& region, const std::string& image);

}  // namespace copyguard

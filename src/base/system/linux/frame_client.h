// The program's side of system/frame_service.h. Thread-safe.
#pragma once

#include <optional>

#include "base/system/linux/debug_info.h"

namespace copyguard {

// Tells a file from one that has replaced it, or that has its path in another container. Empty if there is none.
std::string identityOfFile(const std::string& path);

// The first call asks. It stays false once the service has failed to answer.
bool hasFrameService() noexcept;
// Empty if there is no service, or it sees another file at that path.
std::optional<CodePlace> askFrameService(const std::string& path, const std::string& identity, uint64_t offset);

}  // namespace copyguard

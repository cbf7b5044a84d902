// Lets the programs of a run have their frames looked up by another process. A program's own libraries may clash with
// those that read debug information. Where they cannot, as on Windows, this does nothing.
#pragma once

#include <functional>
#include <string>

namespace copyguard {

// `start` has to start a process that calls serveFrames with this text. Programs that are started afterwards use it.
void offerFrameService(const std::function<void(const std::string&)>& start);
// Returns at once if this process cannot read debug information, and otherwise never.
void serveFrames(const std::string& handle);

}  // namespace copyguard

#include "base/system/frame_service.h"

namespace copyguard {

void offerFrameService(const std::function<void(const std::string&)>& /*start*/) {}

void serveFrames(const std::string& /*handle*/) {}

}  // namespace copyguard

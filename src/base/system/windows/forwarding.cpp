#include "base/system/forwarding.h"

namespace copyguard {

AnyFunction forwarder(uint32_t /*index*/, ChooseTarget /*choose*/) { return nullptr; }

}  // namespace copyguard

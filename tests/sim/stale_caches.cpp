#include "sim/sim.h"

namespace sim {

std::span<const Hook> staleCacheHooks() { return {}; }

}  // namespace sim

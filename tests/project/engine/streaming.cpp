#include "shared.h"

namespace engine {

void streamPages(const Call& call) {
  schedule([&] { copy(call); });  // line: stream
  calls = calls + 1;
}

}  // namespace engine

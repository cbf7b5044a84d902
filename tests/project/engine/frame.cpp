// With streaming.cpp, a library for the scenario to load. tests/project/test_lines.py builds it in many ways.
#include "shared.h"

extern "C" void uploadFromLibrary(PFN_vkCmdCopyMemoryIndirectKHR copy, VkCommandBuffer commands,
                                  const VkStridedDeviceAddressRangeKHR& stored) {
  const engine::Call call{copy, commands, stored};
  engine::streamPages(call);  // line: frame
  engine::copyAtOnce(call);   // line: direct
  engine::calls = 0;
}

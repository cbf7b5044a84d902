// Each case is a small upload, run with its bug or without. It returns whether the right bytes arrived.
#pragma once

#include <copyguard/annotations.h>

#include <functional>
#include <map>
#include <string>

#include "gpu.h"

using Cases = std::map<std::string, std::function<bool(Gpu&, bool withBug)>>;

// It does nothing unless the program was told to annotate.
CopyguardDevice guardOf(const Gpu& gpu);

Cases pageCases();
Cases textureCases();
Cases hostCases();

inline void showCopiesToHost(VkCommandBuffer commands) {
  recordBarrier(commands, {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                           VK_ACCESS_2_MEMORY_WRITE_BIT, VK_PIPELINE_STAGE_2_HOST_BIT, VK_ACCESS_2_HOST_READ_BIT});
}

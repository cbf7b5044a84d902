// The compiled shaders of gpu_checks/.
#pragma once

#include <span>

#include "state/gpu_layout.h"

namespace copyguard {

enum class Shader : uint8_t {
  SmallMemory,
  LargeMemory,
  SmallImage,
  LargeImage,
  CopyMemory,
  CopyImage,
  VerifyRecords,
  StagedBlocks,
  Snapshot
};
inline constexpr size_t kShaderCount = static_cast<size_t>(Shader::Snapshot) + 1;

constexpr Shader prepassShader(bool image, uint32_t records) {
  if (records <= gpu::kGroupSize) return image ? Shader::SmallImage : Shader::SmallMemory;
  return image ? Shader::LargeImage : Shader::LargeMemory;
}

std::span<const uint32_t> codeOf(Shader shader, bool memoryModel);

}  // namespace copyguard

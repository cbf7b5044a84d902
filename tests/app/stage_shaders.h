// The shaders of draws, and those that use images and heaps, for the tests of check_shaders and the benchmark.
#pragma once

#include <cstdint>

namespace app {

// The push constants of stages/use_stage.glsl.
struct StageUse {
  static constexpr uint32_t kDiscard = 1;
  static constexpr uint32_t kDemote = 2;

  uint64_t address = 0, record = 0, source = 0, destination = 0;
  uint32_t stage = 0;  // a VkShaderStageFlagBits
  uint32_t first = 0;
  uint32_t rounds = 1;
  uint32_t ending = 0;
  float depth = 0.5;
  float scale = 4;
};

inline constexpr uint32_t kUseVertex[] = {
#include "use_stage.vert.inc"
};
inline constexpr uint32_t kUseControl[] = {
#include "use_stage.tesc.inc"
};
inline constexpr uint32_t kUseEvaluation[] = {
#include "use_stage.tese.inc"
};
inline constexpr uint32_t kUseGeometry[] = {
#include "use_stage.geom.inc"
};
inline constexpr uint32_t kUseFragment[] = {
#include "use_stage.frag.inc"
};
inline constexpr uint32_t kUseTask[] = {
#include "use_stage.task.inc"
};
inline constexpr uint32_t kUseMesh[] = {
#include "use_stage.mesh.inc"
};
inline constexpr uint32_t kUseVertexByView[] = {
#include "use_stage_by_view.inc"
};
inline constexpr uint32_t kUseVertexToRead[] = {
#include "use_stage_to_read.inc"
};
inline constexpr uint32_t kUseVertexToCapture[] = {
#include "use_stage_to_capture.inc"
};
inline constexpr uint32_t kUseEarlyFragment[] = {
#include "use_stage_early.inc"
};
inline constexpr uint32_t kUseTexels[] = {
#include "use_texels.inc"
};
inline constexpr uint32_t kUseImageKinds[] = {
#include "use_image_kinds.inc"
};
inline constexpr uint32_t kUseHeap[] = {
#include "use_heap.inc"
};

}  // namespace app

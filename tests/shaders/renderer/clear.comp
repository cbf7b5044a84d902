#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(local_size_x = 16, local_size_y = 2) in;

void main() {
  const uvec3 own = gl_GlobalInvocationID;
  records[own.y][own.x] = Record(pages, 0u, 0u, 1u, 0u, 0u, 1u, 0u, 0u, 0u, 0u, 0u, 1u);
  counts[own.y] = 0u;
}

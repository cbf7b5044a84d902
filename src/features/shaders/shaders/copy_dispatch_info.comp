// Copies a DispatchInfo to its pipeline's slot. The launch has the first's address, and in its other half the slot's.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

void main() {
  if (gl_LocalInvocationIndex == 0u) copyWords(launch.subject, uint64_t(launch.part) << 32u | launch.stage, 2u);
}

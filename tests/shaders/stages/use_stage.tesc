#version 460
#extension GL_GOOGLE_include_directive : require
#include "use_stage.glsl"

layout(vertices = 3) out;

void main() {
  gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
  barrier();
  gl_TessLevelOuter[gl_InvocationID] = gl_TessLevelInner[0] = useStage(2u, 0u) == 12345u ? 2.0 : 1.0;
}

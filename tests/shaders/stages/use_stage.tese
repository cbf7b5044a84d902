#version 460
#extension GL_GOOGLE_include_directive : require
#include "use_stage.glsl"

layout(triangles) in;

void main() {
  gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
  if (useStage(4u, 0u) == 12345u) gl_Position.x = 0.0;
}

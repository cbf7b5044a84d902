#version 460
#extension GL_GOOGLE_include_directive : require
#include "use_stage.glsl"

layout(triangles) in;
layout(triangle_strip, max_vertices = 3) out;

void main() {
  if (useStage(8u, 0u) == 12345u) return;
  gl_Position = gl_in[0].gl_Position;
  EmitVertex();
  gl_Position = gl_in[1].gl_Position;
  EmitVertex();
  gl_Position = gl_in[2].gl_Position;
  EmitVertex();
}

#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

void main() {
  gl_Position = vec4(corners.at[6u * tile + gl_VertexIndex], 0.0, 1.0);  // line: pull
}

#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) out vec4 color;

// It asks for the page of the next frame that has the same buffers.
void main() {
  const uint page = pageOf(tile, number);
  const vec2 at = (vec2(originOf(page)) + mod(gl_FragCoord.xy, float(kPageSize))) / 32.0;
  color = texture(atlases[atlasOf(page)], at);  // line: sample
  wanted[tile] = pageOf(tile, number + 3u);
}

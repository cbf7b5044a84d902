#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_multiview : require
#include "use_stage.glsl"

#ifdef CAPTURED
layout(xfb_buffer = 0, xfb_offset = 0) out gl_PerVertex { vec4 gl_Position; };
#endif

void main() {
#ifdef BY_VIEW
  const uint sum = useStage(1u, 16u * gl_ViewIndex);
#else
  const uint sum = useStage(1u, 16u * gl_InstanceIndex);
#endif
  gl_Position = cornerOf(gl_VertexIndex + (sum == 12345u ? 1u : 0u));
}

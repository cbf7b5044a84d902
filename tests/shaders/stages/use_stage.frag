#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_demote_to_helper_invocation : require
#include "use_stage.glsl"

#ifdef EARLY
layout(early_fragment_tests) in;
#endif
layout(location = 0) out uint color;

void end() {
  if (ending == 1u) discard;
#ifndef EARLY
  if (ending == 2u) demote;
#endif
}

// Each pixel of a row of two has words of its own. The derivative keeps helper invocations running.
void main() {
  const uint sum = useStage(16u, 2u * uint(gl_FragCoord.x) + 4u * uint(gl_FragCoord.y));
  end();
  color = sum + (dFdx(float(sum)) == 0.5 ? 1u : 0u) + (ending == 0u ? 0u : bound[first + 32u]);
}

// Fills a mailbox. The launch has the address of the mail, and in its other half that of the mailbox.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

void main() {
  if (gl_LocalInvocationIndex == 0u) copyWords(launch.subject, uint64_t(launch.part) << 32u | launch.stage, 2u);
}

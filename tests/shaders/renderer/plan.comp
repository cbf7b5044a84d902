#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(local_size_x = 16) in;

void main() { request(gl_GlobalInvocationID.x); }

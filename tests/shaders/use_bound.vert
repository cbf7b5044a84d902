#version 460
#extension GL_GOOGLE_include_directive : require
#include "use_bound.glsl"

void main() { gl_Position = useBound(); }

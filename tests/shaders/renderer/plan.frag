#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

void main() { request(uint(gl_FragCoord.x) + 4u * uint(gl_FragCoord.y)); }

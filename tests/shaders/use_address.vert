#version 460
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, std430) readonly buffer Position { vec4 value; };
layout(push_constant) uniform Use { Position position; };

void main() { gl_Position = position.value; }

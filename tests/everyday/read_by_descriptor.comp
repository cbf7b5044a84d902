#version 460
#extension GL_EXT_buffer_reference : require

layout(buffer_reference) buffer Word { uint value; };
layout(push_constant) uniform Addresses { Word seen; };
layout(binding = 0) readonly buffer Pool { uint first; };

void main() { seen.value = first; }

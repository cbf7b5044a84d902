// Stands for a program's own shader: it writes records, and shows whether its bindings have lasted.
#version 460

layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer From { uint from[]; };
layout(binding = 1) writeonly buffer To { uint to[]; };
layout(push_constant) uniform Words { uint count; };

void main() {
  uint word = gl_GlobalInvocationID.x;
  if (word < count) to[word] = from[word];
}

// Shows the state that it runs with: copies its push constants to the buffer that its descriptor names.
#version 460

layout(set = 0, binding = 0) buffer Out { uint seen[]; };
layout(push_constant) uniform Push { uint pushed[32]; };

void main() {
  for (int i = 0; i < 32; ++i) seen[i] = pushed[i];
}

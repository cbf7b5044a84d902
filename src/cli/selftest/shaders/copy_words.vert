// Stores what a draw has fetched for each vertex: its attribute, or its index.
#version 460

layout(binding = 1) writeonly buffer To { uint to[]; };
layout(push_constant) uniform Words { uint count; };

#if defined(VERTEX_ATTRIBUTE)
layout(location = 0) in uint word;
#elif defined(VERTEX_INDEX)
#define word uint(gl_VertexIndex)
#endif

void main() {
  to[uint(gl_VertexIndex) % count] = word;
  gl_PointSize = 1;
}

// Shows the push constants of a graphics stage: stores one of them at the address that another holds.
#version 460
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, buffer_reference_align = 4) buffer Out { uint seen; };
layout(push_constant) uniform Push {
  Out target;
  uint pushed;
};

void main() {
  target.seen = pushed;
  gl_Position = vec4(0.0);
}

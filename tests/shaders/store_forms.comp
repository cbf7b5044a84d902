// Gives record 0 a size that is not a multiple of 4, in the way that `form` says.
#version 460
#extension GL_EXT_buffer_reference : require

struct Record {
  uvec2 source, destination, size;
};
struct Table {
  Record at[64];
};
layout(buffer_reference, std430, buffer_reference_align = 8) buffer Records { Record at[]; };
layout(buffer_reference, std430, buffer_reference_align = 8) buffer Tables { Table at[]; };
layout(buffer_reference, std430, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(push_constant) uniform Store {
  Records records;
  uvec2 source, destination;
  uint form;
};
#ifdef TEXELS
layout(binding = 1, rg32ui) uniform uimageBuffer texels[2];
#endif

void storeWhole() {
  records.at[0] = Record(source, destination, uvec2(6u, 0u));  // line: whole
}

void storeThroughHelper() {
  storeWhole();  // line: inner call
}

void main() {
#ifdef TEXELS
  imageStore(texels[1], 2, uvec4(6u, 0u, 0u, 0u));  // line: texel
#else
  if (form == 0u) storeWhole();                         // line: direct call
  if (form == 1u) storeThroughHelper();                 // line: outer call
  if (form == 2u) atomicAdd(Words(records).at[4], 2u);  // line: atomic
  if (form == 3u) Tables(records).at[0] = Tables(records).at[1];
#endif
}

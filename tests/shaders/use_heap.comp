// Reads a word of a buffer and a texel of an image, which it takes from the resource heap by their indices.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_descriptor_heap : require
#extension GL_EXT_nonuniform_qualifier : require
#extension GL_EXT_samplerless_texture_functions : require

layout(buffer_reference, std430) buffer Result { uint value; };
layout(push_constant) uniform Use {
  Result result;
  uint bufferIndex, imageIndex;
};
layout(descriptor_heap) buffer Words { uint at[]; }
buffers[];
layout(descriptor_heap) uniform utexture2D images[];

void main() { result.value = buffers[bufferIndex].at[1] + texelFetch(images[imageIndex], ivec2(5, 6), 0).x; }

// Sums 16 words in each round. It takes the push constants of use_words.comp.
#version 460
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, std430, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(push_constant) uniform Use {
  Words byAddress;
  Words results;
  uint first, invocations, rounds;
};

void main() {
  uint sum = 0u;
  for (uint round = 0u; round < rounds; ++round) {
    for (uint word = 0u; word < 16u; ++word) sum += byAddress.at[16u * round + word];
  }
  results.at[0] = sum;
}

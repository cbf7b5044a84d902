// The buffers and images that an entry point statically uses.
#pragma once

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

// What a barrier has to name for a read.
enum class ReadKind : uint8_t { Uniform, Sampled, Storage };

// The offset of an instruction that reads, and of one that writes.
struct Uses {
  std::optional<uint32_t> read;
  std::optional<uint32_t> write;
};

struct Resource {
  Id variable;
  uint32_t set;
  uint32_t binding;
  ReadKind kind;
  bool isBuffer;  // a uniform, storage or texel buffer, and no image
  Uses uses;
};

struct Resources {
  std::vector<Resource> bound;
  Uses byAddress;
  bool usesDescriptors = false;  // samplers and the like count too
};

Resources resourcesOf(const Module& module, const Instruction& entryPoint);

}  // namespace copyguard::spirv

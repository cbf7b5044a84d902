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

enum class Form : uint8_t { Buffer, TexelBuffer, Image, ImageWithSampler };

// The distance between the descriptors of an array that is the resource heap itself.
struct HeapStride {
  uint32_t bytes = 0;
  bool isOfImages = false;  // with no bytes, it is the size of an image's descriptor, or else of a buffer's
};

struct Resource {
  bool isBuffer() const { return form == Form::Buffer || form == Form::TexelBuffer; }

  Id variable;  // see also indexesHeap()
  uint32_t set;
  uint32_t binding;
  ReadKind kind;
  Form form;
  bool isReadOnly;  // by its decorations
  uint32_t count;   // of its array; UINT32_MAX if the module does not say
  Uses uses{};
  std::optional<HeapStride> inHeap{};  // then it has no set and no binding
};

struct Resources {
  std::vector<Resource> bound;
  Uses byAddress;
  bool usesDescriptors = false;  // samplers and the like count too
};

Resources resourcesOf(const Module& module, const Instruction& entryPoint);

}  // namespace copyguard::spirv

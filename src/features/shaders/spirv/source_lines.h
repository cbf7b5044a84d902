// Where an instruction is in its shader's source, by OpLine or NonSemantic.Shader.DebugInfo.100.
#pragma once

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

// Whatever is not known is empty or 0.
struct SourcePlace {
  std::string function;
  std::string file;
  uint32_t line = 0;
};

struct SourceLine : SourcePlace {
  std::string instruction;             // its opcode's name
  std::vector<SourcePlace> inlinedAt;  // innermost first
  bool moduleHasLines = false;
  // Of the source that the module has in it, by number.
  std::map<uint32_t, std::string> linesAround;
};

SourceLine sourceLineOf(const Module& module, uint32_t offset);
// All that its debug information names.
std::vector<std::string> sourceFilesOf(const Module& module);

}  // namespace copyguard::spirv

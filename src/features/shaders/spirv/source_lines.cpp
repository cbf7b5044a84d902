#include "features/shaders/spirv/source_lines.h"

#include <spirv/unified1/NonSemanticShaderDebugInfo100.h>

#include <algorithm>
#include <ranges>
#include <sstream>

namespace copyguard::spirv {
namespace {

using spv::Op;

constexpr uint32_t kLinesAround = 3;

bool isDebug(const Module& module, const Instruction& instruction, NonSemanticShaderDebugInfo100Instructions which) {
  return module.setOf(instruction).starts_with("NonSemantic.Shader.DebugInfo.") && instruction[4] == which;
}

std::string stringOf(const Module& module, Id id) { return module.definition(id).textFrom(2); }

// A line holds to the end of its block.
void findLine(const Module& module, std::span<const Instruction> before, SourceLine& found) {
  bool mayHaveLine = true;
  for (const Instruction& each : std::views::reverse(before)) {
    if (each.is(Op::OpFunction)) {
      found.function = module.nameOf(each.result);
      // glslang appends the types of the parameters.
      found.function.resize(std::min(found.function.size(), found.function.find('(')));
      return;
    }
    if (!mayHaveLine) continue;
    if (each.is(Op::OpLine)) {
      std::tie(found.file, found.line) = std::pair(stringOf(module, each[1]), each[2]);
    } else if (isDebug(module, each, NonSemanticShaderDebugInfo100DebugLine)) {
      found.file = stringOf(module, module.definition(each[5])[5]);
      found.line = module.constant(each[6]).value_or(0);
    }
    mayHaveLine = found.line == 0 && !each.is(Op::OpLabel, Op::OpNoLine) &&
                  !isDebug(module, each, NonSemanticShaderDebugInfo100DebugNoLine);
  }
}

// By the file's name.
std::vector<std::pair<std::string, std::string>> embeddedSources(const Module& module) {
  std::vector<std::pair<std::string, std::string>> sources;
  for (const Instruction& each : module.instructions()) {
    if (each.is(Op::OpSource) && each.words.size() > 4) {
      sources.emplace_back(stringOf(module, each[3]), each.textFrom(4));
    } else if (isDebug(module, each, NonSemanticShaderDebugInfo100DebugSource) && each.words.size() > 6) {
      sources.emplace_back(stringOf(module, each[5]), stringOf(module, each[6]));
    } else if (each.is(Op::OpSourceContinued) && !sources.empty()) {
      sources.back().second += each.textFrom(1);
    } else if (isDebug(module, each, NonSemanticShaderDebugInfo100DebugSourceContinued) && !sources.empty()) {
      sources.back().second += stringOf(module, each[5]);
    }
  }
  return sources;
}

// Follows #line, which glslang puts before the text, and a preprocessor around what it has included.
std::map<uint32_t, std::string> linesAround(std::string file, const std::string& text, const SourceLine& wanted) {
  std::map<uint32_t, std::string> lines;
  std::istringstream all(text);
  uint64_t number = 1;
  for (std::string line; std::getline(all, line); ++number) {
    if (line.ends_with('\r')) line.pop_back();
    if (line.starts_with("#line ")) {
      number = std::strtoul(line.c_str() + 6, nullptr, 10) - 1;
      const size_t quote = line.find('"');
      if (quote != line.rfind('"')) file = line.substr(quote + 1, line.rfind('"') - quote - 1);
    } else if (file == wanted.file && number + kLinesAround >= wanted.line &&
               number <= uint64_t{wanted.line} + kLinesAround) {
      lines[static_cast<uint32_t>(number)] = std::move(line);
    }
  }
  return lines;
}

}  // namespace

SourceLine sourceLineOf(const Module& module, uint32_t offset) {
  const std::span instructions = module.instructions();
  const auto at = std::ranges::lower_bound(instructions, offset, {}, &Instruction::offset);
  expectWellFormed(at != instructions.end());
  SourceLine found{std::string(at->opcode->name)};
  try {
    findLine(module, {instructions.begin(), at}, found);
    if (found.line == 0) return {found.instruction, found.function};
    for (const auto& [file, text] : embeddedSources(module)) {
      auto lines = linesAround(file, text, found);
      if (lines.contains(found.line)) found.linesAround = std::move(lines);
    }
  } catch (const CannotFollow&) {  // NOLINT(bugprone-empty-catch): drivers run a module whose debug information is bad
  }
  return found;
}

}  // namespace copyguard::spirv

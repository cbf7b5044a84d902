#include "features/shaders/spirv/source_lines.h"

#include <spirv/unified1/NonSemanticShaderDebugInfo100.h>

#include <algorithm>
#include <ranges>
#include <set>
#include <sstream>
#include <utility>

namespace copyguard::spirv {
namespace {

using spv::Op;

constexpr uint32_t kLinesAround = 3;

bool isDebug(const Module& module, const Instruction& instruction, NonSemanticShaderDebugInfo100Instructions which) {
  return module.setOf(instruction).starts_with("NonSemantic.Shader.DebugInfo.") && instruction[4] == which;
}

std::string stringOf(const Module& module, Id id) { return module.definition(id).textFrom(2); }

bool isLine(const Module& module, const Instruction& instruction) {
  return instruction.is(Op::OpLine) || isDebug(module, instruction, NonSemanticShaderDebugInfo100DebugLine);
}

std::string fileOf(const Module& module, Id source) { return stringOf(module, module.definition(source)[5]); }

// glslang appends the types of the parameters.
std::string withoutParameters(const std::string& name) { return name.substr(0, name.find('(')); }

// Its function and its file. Each scope is defined after the one that it lies in.
SourcePlace placeOfScope(const Module& module, Id id) {
  const Instruction* scope = &module.definition(id);
  const bool isBlock = isDebug(module, *scope, NonSemanticShaderDebugInfo100DebugLexicalBlock);
  const std::string file = isBlock ? fileOf(module, (*scope)[5]) : "";
  while (isDebug(module, *scope, NonSemanticShaderDebugInfo100DebugLexicalBlock)) {
    const uint32_t inner = std::exchange(scope, &module.definition((*scope)[8]))->offset;
    expectWellFormed(scope->offset < inner);
  }
  if (!isDebug(module, *scope, NonSemanticShaderDebugInfo100DebugFunction)) return {.file = file};
  return {withoutParameters(stringOf(module, (*scope)[5])), isBlock ? file : fileOf(module, (*scope)[7])};
}

// An optimizer leaves a chain of these where it has inlined calls.
void addInlinedAt(const Module& module, const Instruction& scope, SourceLine& found) {
  if (scope.words.size() <= 6) return;
  found.function = placeOfScope(module, scope[5]).function;
  for (const Instruction* call = &module.definition(scope[6]);;) {
    found.inlinedAt.push_back(placeOfScope(module, (*call)[6]));
    found.inlinedAt.back().line = module.constant((*call)[5]).value_or(0);
    if (call->words.size() <= 7) return;
    const uint32_t inner = std::exchange(call, &module.definition((*call)[7]))->offset;
    expectWellFormed(call->offset < inner);
  }
}

// A line holds only to the end of its block, but not every compiler repeats it in the next.
void findLine(const Module& module, std::span<const Instruction> before, SourceLine& found) {
  const Instruction* scope = nullptr;
  for (const Instruction& each : std::views::reverse(before)) {
    if (each.is(Op::OpFunction)) {
      found.function = withoutParameters(module.nameOf(each.result));
      break;
    }
    if (!scope && isDebug(module, each, NonSemanticShaderDebugInfo100DebugScope)) scope = &each;
    if (found.line != 0 || !isLine(module, each)) continue;
    found.file = each.is(Op::OpLine) ? stringOf(module, each[1]) : fileOf(module, each[5]);
    found.line = each.is(Op::OpLine) ? each[2] : module.constant(each[6]).value_or(0);
  }
  if (scope) addInlinedAt(module, *scope, found);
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
  SourceLine found;
  found.instruction = at->opcode->name;
  try {
    found.moduleHasLines = std::ranges::any_of(instructions, [&](const auto& each) { return isLine(module, each); });
    findLine(module, {instructions.begin(), at}, found);
    if (found.line == 0) found.file.clear();
    for (const auto& [file, text] : embeddedSources(module)) {
      auto lines = linesAround(file, text, found);
      if (lines.contains(found.line)) found.linesAround = std::move(lines);
    }
  } catch (const CannotFollow&) {  // NOLINT(bugprone-empty-catch): drivers run a module whose debug information is bad
  }
  return found;
}

std::vector<std::string> sourceFilesOf(const Module& module) {
  std::set<Id> names;
  for (const Instruction& each : module.instructions()) {
    if (each.is(Op::OpSource) && each.words.size() > 3) names.insert(each[3]);
    if (each.is(Op::OpLine)) names.insert(each[1]);
    if (isDebug(module, each, NonSemanticShaderDebugInfo100DebugSource)) names.insert(each[5]);
  }
  std::vector<std::string> files;
  for (const Id name : names) files.push_back(stringOf(module, name));
  return files;
}

}  // namespace copyguard::spirv

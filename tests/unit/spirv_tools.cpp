#include "unit/spirv_tools.h"

#include <spirv-tools/libspirv.h>

#include <algorithm>
#include <array>
#include <memory>
#include <stdexcept>

namespace test {
namespace {

using Context = std::unique_ptr<spv_context_t, decltype(&spvContextDestroy)>;

Context contextFor(uint32_t minorVersion) {
  constexpr std::array kTargets{SPV_ENV_VULKAN_1_0, SPV_ENV_VULKAN_1_1,           SPV_ENV_VULKAN_1_1,
                                SPV_ENV_VULKAN_1_1, SPV_ENV_VULKAN_1_1_SPIRV_1_4, SPV_ENV_VULKAN_1_2,
                                SPV_ENV_VULKAN_1_3};
  return {spvContextCreate(kTargets[std::min<size_t>(minorVersion, kTargets.size() - 1)]), spvContextDestroy};
}

std::string textOf(spv_diagnostic diagnostic) {
  std::string text = diagnostic ? diagnostic->error : "no reason is given";
  spvDiagnosticDestroy(diagnostic);
  return text;
}

}  // namespace

std::vector<uint32_t> assemble(const std::string& text, uint32_t minorVersion) {
  spv_binary binary = nullptr;
  spv_diagnostic diagnostic = nullptr;
  if (spvTextToBinary(contextFor(minorVersion).get(), text.data(), text.size(), &binary, &diagnostic) != SPV_SUCCESS) {
    throw std::runtime_error(textOf(diagnostic));
  }
  std::vector words(binary->code, binary->code + binary->wordCount);
  spvBinaryDestroy(binary);
  words[1] = 1 << 16 | minorVersion << 8;
  return words;
}

std::string faultIn(std::span<const uint32_t> words) {
  spv_diagnostic diagnostic = nullptr;
  const Context context = contextFor(words.size() > 1 ? words[1] >> 8 & 0xff : 0);
  return spvValidateBinary(context.get(), words.data(), words.size(), &diagnostic) == SPV_SUCCESS ? ""
                                                                                                  : textOf(diagnostic);
}

copyguard::spirv::Instrumented instrumented(std::span<const uint32_t> words, const char* entryPoint,
                                            const copyguard::spirv::InstrumentOptions& options) {
  const copyguard::spirv::Module module(words);
  const auto entry = std::ranges::find_if(module.instructions(), [&](const copyguard::spirv::Instruction& each) {
    return each.is(spv::Op::OpEntryPoint) && each.textFrom(3) == entryPoint;
  });
  if (entry == module.instructions().end()) throw copyguard::spirv::CannotFollow("no such entry point");
  return copyguard::spirv::instrument(module, *entry, resourcesOf(module, *entry), options);
}

}  // namespace test

#include "prepass/shader_code.h"

#include <array>

namespace copyguard {
namespace {

constexpr uint32_t kMemorySteps[] = {
#include "prepass_0_0_0.inc"
};
constexpr uint32_t kMemoryStepsScoped[] = {
#include "prepass_0_0_1.inc"
};
constexpr uint32_t kMemoryOneGroup[] = {
#include "prepass_0_1_0.inc"
};
constexpr uint32_t kMemoryOneGroupScoped[] = {
#include "prepass_0_1_1.inc"
};
constexpr uint32_t kImageSteps[] = {
#include "prepass_1_0_0.inc"
};
constexpr uint32_t kImageStepsScoped[] = {
#include "prepass_1_0_1.inc"
};
constexpr uint32_t kImageOneGroup[] = {
#include "prepass_1_1_0.inc"
};
constexpr uint32_t kImageOneGroupScoped[] = {
#include "prepass_1_1_1.inc"
};

}  // namespace

std::span<const uint32_t> prepassCode(bool image, bool oneGroup, bool memoryModel) {
  constexpr std::array<std::span<const uint32_t>, 8> kVariants{
      kMemorySteps, kMemoryStepsScoped, kMemoryOneGroup, kMemoryOneGroupScoped,
      kImageSteps,  kImageStepsScoped,  kImageOneGroup,  kImageOneGroupScoped};
  return kVariants[(image ? 4 : 0) + (oneGroup ? 2 : 0) + (memoryModel ? 1 : 0)];
}

}  // namespace copyguard

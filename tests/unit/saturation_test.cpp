#include <gtest/gtest.h>

#include "vulkan/objects/gpu_layout.h"

namespace copyguard::gpu {
namespace {

TEST(Saturation, AgreesWithComparisonsAroundEachCarry) {
  std::vector<uint64_t> values;
  for (const uint64_t edge :
       {uint64_t{0}, uint64_t{1} << 31, uint64_t{1} << 32, uint64_t{1} << 62, uint64_t{1} << 63}) {
    values.insert(values.end(), {edge - 2, edge - 1, edge, edge + 1, ~edge});
  }
  for (const uint64_t a : values) {
    for (const uint64_t b : values) {
      EXPECT_EQ(saturatingAdd(a, b), a > UINT64_MAX - b ? UINT64_MAX : a + b) << a << " + " << b;
      EXPECT_EQ(saturatingSubtract(a, b), a > b ? a - b : 0) << a << " - " << b;
    }
  }
}

}  // namespace
}  // namespace copyguard::gpu

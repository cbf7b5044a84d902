#include "base/ranges/range_set.h"

#include <gtest/gtest.h>

#include <vector>

namespace copyguard {
namespace {

TEST(RangeSet, JoinsRangesThatTouchOrOverlap) {
  using Ranges = std::vector<std::pair<uint64_t, uint64_t>>;
  RangeSet set;
  for (const auto& [low, high] : Ranges{{20, 30}, {40, 50}, {0, 5}, {22, 24}, {30, 35}, {10, 20}, {60, 70}, {38, 65}}) {
    set.add(low, high);
  }
  EXPECT_EQ(Ranges(set.begin(), set.end()), (Ranges{{0, 5}, {10, 35}, {38, 70}}));
  EXPECT_FALSE(set.meets(5, 10));
  EXPECT_TRUE(set.meets(4, 10));
  EXPECT_TRUE(set.meets(5, 11));
}

}  // namespace
}  // namespace copyguard

// Seeded choices for the property tests.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <random>

namespace test {

// Sanitizers are slow, and need no more than a sample.
inline int roundsOf(int usual) { return std::getenv("COPYGUARD_TEST_FEWER_ROUNDS") ? usual / 5 : usual; }

class Dice {
 public:
  explicit Dice(uint32_t seed) : engine_(seed) {}
  uint32_t below(uint64_t limit) { return static_cast<uint32_t>(engine_() % limit); }
  bool oneIn(uint32_t chances) { return below(chances) == 0; }
  const auto& among(const auto& choices) { return choices[below(choices.size())]; }
  void shuffle(auto& elements) { std::ranges::shuffle(elements, engine_); }

 private:
  std::mt19937 engine_;
};

}  // namespace test

// Seeded choices for the property tests.
#pragma once

#include <algorithm>
#include <random>

namespace test {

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

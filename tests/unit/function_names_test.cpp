#include "base/suppressions/function_names.h"

#include <gtest/gtest.h>

#include <array>

namespace copyguard {
namespace {

TEST(FunctionNames, LoseWhatDiffersBetweenBuilds) {
  const std::vector<std::array<const char*, 3>> rows{
      {"main", "main", "main"},
      {"", "", ""},
      {"app::Streamer::flush(std::vector<int, std::allocator<int> > const&) const", "app::Streamer::flush", "flush"},
      {"(anonymous namespace)::upload(void (*)(int))", "(anonymous namespace)::upload", "upload"},
      {"(anonymous namespace)::upload", "(anonymous namespace)::upload", "upload"},
      {"std::pair<int, int> app::load<a::B, 2>(int)", "app::load<a::B, 2>", "load<a::B, 2>"},
      {"app::name[abi:cxx11](int)", "app::name", "name"},
      {"app::Queue::operator<<(a::B)", "app::Queue::operator<<", "operator<<"},
      {"app::Queue::operator->()", "app::Queue::operator->", "operator->"},
      {"f(int)::{lambda(a::B)#1}::operator()(a::B) const", "f(int)::{lambda(a::B)#1}::operator()", "operator()"},
      {"operator()", "operator()", "operator()"},
      {"app::operators::run()", "app::operators::run", "run"}};
  for (const auto& [function, plain, unqualified] : rows) {
    EXPECT_EQ(plainName(function), plain);
    EXPECT_EQ(unqualifiedName(function), unqualified);
  }
}

}  // namespace
}  // namespace copyguard
